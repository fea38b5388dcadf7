"""Synthetic speech: corpora for the example's models, and simulated callers."""
