"""Lists of keywords, from a file or from a program."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from os import PathLike

from phonecat.errors import GrammarError
from phonecat.graph.phrases import phrase_words
from phonecat.language.phones import UNKNOWN_WORD
from phonecat.textfile import read_lines

SUFFIX = ".keywords"  # how `export --add` tells such a file from a list of phrases
MAX_KEYWORDS, MAX_WORDS = 1000, 20

_SPHINX_THRESHOLD = re.compile(r"/\s*[\d.]+(e[-+]?\d+)?\s*/\s*$", re.IGNORECASE)


@dataclass(frozen=True)
class Entry:
    words: tuple[str, ...]
    sensitivity: float | None
    origin: str  # for messages


def read_keywords(path: str | PathLike[str]) -> list[Entry]:
    """One phrase a line, perhaps with `= SENSITIVITY`. Lines that start with # are skipped."""
    entries = []
    for number, line in read_lines(path, what="list of keywords"):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        origin = f"{path}:{number}"
        if _SPHINX_THRESHOLD.search(line):
            raise GrammarError(
                f"{origin}: a threshold between slashes is PocketSphinx's, and means nothing here. "
                "Remove it, or give a sensitivity from 0 to 1, as in: smart mirror = 0.7"
            )
        text, marked, value = line.partition("=")
        entries.append(_entry(text, _number(value) if marked else None, origin))
    if not entries:
        raise GrammarError(f"{path} has no keywords. Write one phrase on each line.")
    return _distinct(entries)


def given_keywords(phrases: Iterable[str] | Mapping[str, float | None]) -> list[Entry]:
    if isinstance(phrases, str | bytes) or not isinstance(phrases, Iterable):
        raise GrammarError(
            "Keywords come as a list of texts, such as ['computer'], or as the Path of a file."
        )
    own = phrases if isinstance(phrases, Mapping) else {}
    entries = []
    for number, text in enumerate(phrases, 1):
        if not isinstance(text, str):
            raise GrammarError(f"A keyword is a text, and {text!r:.60} is not.")
        entries.append(_entry(text, own.get(text), f"keyword {number}"))
    if not entries:
        raise GrammarError("The list of keywords is empty. Give at least one phrase.")
    return _distinct(entries)


def _number(text: str) -> float | str:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return text.strip()


def _entry(text: str, sensitivity: object, origin: str) -> Entry:
    words = tuple(phrase_words(text))
    if not 0 < len(words) <= MAX_WORDS or UNKNOWN_WORD in words:
        raise GrammarError(
            f"{origin}: {text.strip()!r:.60} cannot be spotted. "
            f"Give from 1 to {MAX_WORDS} words, without {UNKNOWN_WORD}."
        )
    if sensitivity is None:
        return Entry(words, None, origin)
    if not (isinstance(sensitivity, Real) and 0 <= float(sensitivity) <= 1):
        raise GrammarError(
            f"{origin}: a sensitivity of {sensitivity!r:.40} cannot be used. Give 0 to 1."
        )
    return Entry(words, float(sensitivity), origin)


def _distinct(entries: list[Entry]) -> list[Entry]:
    kept: dict[str, Entry] = {}
    for entry in entries:
        text = " ".join(entry.words)
        first = kept.setdefault(text.casefold(), entry)
        if first.sensitivity != entry.sensitivity:
            raise GrammarError(
                f"{entry.origin}: '{text}' has another sensitivity at {first.origin}. Keep one."
            )
        if len(kept) > MAX_KEYWORDS:
            raise GrammarError(
                f"{entry.origin}: there are more than {MAX_KEYWORDS:,} keywords. "
                "Shorten the list, or transcribe with a language model and search the text."
            )
    return list(kept.values())
