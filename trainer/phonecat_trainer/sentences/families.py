"""What a phone probably sounds like, going by its name alone.

From a flat start, nothing tells one minute of a long transcript from the next. Knowing only that
an s hisses and that an a is loud is enough to find the place, in any language.
"""

import re
import unicodedata

import numpy as np

from phonecat_trainer.arrays import Floats

# The level and the first five cepstra of `seed_features`: the means of such phones in AN4.
_FAMILIES = {
    "a": (0.9, 0.9, -1.0, -0.6, -0.7, 0.4),
    "e": (0.8, 0.3, -0.3, 0.5, -0.5, -0.9),
    "iy": (0.4, 0.1, 0.7, 1.3, -0.4, -0.7),
    "ow": (0.6, 1.2, 0.0, -0.5, -1.3, 0.0),
    "u": (0.4, 0.8, 0.1, 0.6, 0.4, -0.3),
    "mnbdgv": (0.2, 0.4, 0.3, 0.4, 0.4, -0.1),
    "lr": (0.5, 1.2, -0.7, -0.5, 0.1, 0.4),
    "szcjx": (0.4, -1.8, 0.4, -0.3, 0.3, 0.4),
    "ptkqf": (0.1, -0.7, 0.0, 0.0, 0.2, 0.1),
}
_ANY_SPEECH = (0.5, 0.2, -0.1, 0.2, -0.2, -0.2)
VARIANCES = np.array([0.3, 0.55, 0.7, 0.6, 0.8, 0.8])
_MISNAMED = {"ə": "e", "ʊ": "u", "ʌ": "a", "ʔ": "k", "'": "k", "θ": "t", "η": "i", "ы": "i"}


def _latin_letter(phone: str) -> str:
    """Unicode's names spell the sound: CYRILLIC SMALL LETTER ES, LATIN SMALL LETTER OPEN O."""
    letter = unicodedata.normalize("NFD", phone.lower())[0]
    if letter in _MISNAMED or letter.isascii():
        return _MISNAMED.get(letter, letter)
    name = unicodedata.name(letter, "").partition(" WITH ")[0].lower()
    if not (found := re.search("(?:letter|character|seong|sara|vowel sign) (.*)", name)):
        return "?"
    words = found[1].split()
    word = words[0] if name.startswith("thai") and words[0] != "sara" else words[-1]
    return re.sub("^e(?=([flmnrs]|ng|sh|zh)$)|^y(?=[aou]$)", "", word)[0]


def family_mean(phone: str) -> Floats:
    letter = _latin_letter(phone)
    return np.array(next((m for each, m in _FAMILIES.items() if letter in each), _ANY_SPEECH))
