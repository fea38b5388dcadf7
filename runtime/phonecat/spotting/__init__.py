"""Keyword spotting: lists of phrases, their compiler, and the spotter."""
