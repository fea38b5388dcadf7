"""Confidences and rejection, fitted at export to speech that was held out of training."""
