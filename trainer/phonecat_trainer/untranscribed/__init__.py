"""Recordings that nobody has transcribed: finding their speech, labelling it and trusting it."""
