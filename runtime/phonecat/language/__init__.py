"""Words and their sounds: text, spelling, lexicons, phones and pronunciations."""
