"""What `train` and `tune` do: prepare the speech, plan the sizes, and run the stages in order."""
