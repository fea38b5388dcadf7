"""The errors that a user can put right. Each message names the cause and the cure."""


class PhonecatError(Exception):
    """A mistake in the input or the set-up. The command line prints it and exits with 2."""


class AudioError(PhonecatError):
    """A recording, a block of samples or a microphone cannot be used."""


class GrammarError(PhonecatError):
    """A phrase list, grammar, language model or pronunciation cannot be used."""


class ModelError(PhonecatError):
    """A model folder, run folder or profile is missing, damaged or too new."""
