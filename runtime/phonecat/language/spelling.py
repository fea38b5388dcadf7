"""Pronunciations from spelling alone, for a language that has no lexicon."""

import re
import unicodedata

from phonecat.language.indic import is_indic, sound_out
from phonecat.language.text import word_key

_SYLLABLE = re.compile(
    r"(?:ETHIOPIC SYLLABLE|(?:HIRAGANA|KATAKANA) LETTER) "
    r"(?:(GLOTTAL|PHARYNGEAL) |([B-DF-HJ-NP-TV-Z]*))([AEIOU]+)"
)
_SILENT_JAMO = "\u110b"  # holds the place of a consonant before a Korean vowel


def is_spellable(word: str, marks: str = "") -> bool:
    letters = "".join(_parts(word, marks))
    return all(unicodedata.category(letter)[0] in "LM" or letter in marks for letter in letters)


def _parts(word: str, marks: str) -> list[str]:
    return re.split("[-_]", re.sub("[·׳״]" if "'" in marks else "['·׳״]", "", word_key(word)))


def spell(word: str, marks: str = "") -> tuple[str, ...]:
    """The word's phones, or none if it holds a digit or a sign, whose sound is anyone's guess.

    Indic scripts are spelled by sound. Elsewhere a letter with its accents is one phone. Syllable
    signs are split, and a script's own vowel and tone marks stand alone, to keep the phones few.
    `marks` are the signs that count as letters.
    """
    phones: list[str] = []
    for part in _parts(word, marks) if is_spellable(word, marks) else ():
        start = 0
        for end in range(1, len(part) + 1):  # one run of Indic letters, or of others, at a time
            if end == len(part) or is_indic(part[end]) != is_indic(part[start]):
                run, start = part[start:end], end
                phones += sound_out(run) if is_indic(run[0]) else _letters(run)
    return tuple(phones)


def _letters(text: str) -> list[str]:
    if text.isascii():
        return list(text)
    phones: list[str] = []
    for letter in text:
        name = unicodedata.name(letter, "")
        if name.startswith("COMBINING") and phones:
            phones[-1] += letter
        elif name.startswith("HANGUL SYLLABLE"):
            phones += unicodedata.normalize("NFD", letter).replace(_SILENT_JAMO, "")
        elif syllable := _SYLLABLE.fullmatch(name):
            phones += [sound.lower() for sound in syllable.groups() if sound]
        else:
            phones.append(letter)
    return phones
