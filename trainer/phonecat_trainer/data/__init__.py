"""Speech as the stages see it: shards of cepstra, their altered copies and alignments."""
