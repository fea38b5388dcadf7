"""The stages of training. Each accumulates over shards, sums and updates."""
