"""Transcripts made comparable with what a model can say."""

import json
from collections.abc import Collection, Sequence

from rapidfuzz.distance import Levenshtein

from phonecat.core.pack import unpack
from phonecat.folder import DESCRIPTION_FILE
from phonecat.language.numerals import readings
from phonecat.language.writing import Writing
from phonecat.loaded import Grammar, origin_of


def grammar_words(grammar: Grammar) -> tuple[list[str], str | None]:
    """With the language of its model."""
    folder, content = origin_of(grammar)
    words = unpack(content)["spellings"].tobytes().decode().split("\0")[:-1]
    return words, json.loads((folder / DESCRIPTION_FILE).read_bytes()).get("language")


def as_spoken(
    said: Sequence[str], heard: Sequence[str], writing: Writing, known: Collection[str]
) -> list[str]:
    """With each numeral read in the way that is nearest to what was heard.

    `known` holds the keys of the grammar's words. A numeral among them stays as it is.
    """
    words, keys = list(said), [*map(writing.key, heard)]
    for index in reversed(range(len(words))):
        if writing.key(words[index]) not in known and (
            ways := readings(words[index], writing.language, every=True)
        ):
            trials = ([*words[:index], *way, *words[index + 1 :]] for way in ways)
            words = min(
                trials, key=lambda each: Levenshtein.distance([*map(writing.key, each)], keys)
            )
    return words
