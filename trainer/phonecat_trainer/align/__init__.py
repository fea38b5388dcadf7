"""Aligning a corpus with a finished run, and writing the times down."""
