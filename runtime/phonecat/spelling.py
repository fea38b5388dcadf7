"""Pronunciations for words that have no lexicon: their letters."""

from phonecat.text import word_key


def spell(word: str) -> tuple[str, ...]:
    return tuple(letter for letter in word_key(word) if letter not in "'-_")
