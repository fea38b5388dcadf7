"""What every stage runs on: the stage store, workers and progress."""
