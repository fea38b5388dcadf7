"""Phrase lists: an utterance is one of the phrases, or any run of them."""

import math
import re
import warnings
from collections.abc import Iterable, Sequence
from os import PathLike

from phonecat.errors import GrammarError
from phonecat.graph.acceptor import WordAcceptor
from phonecat.language.phones import NOISE_WORD, UNKNOWN_WORD
from phonecat.language.text import split_words
from phonecat.textfile import read_lines

MAX_WORDS = 100_000  # in a whole list
_UNKNOWN = re.compile(r"\[unk\]|<unk>", re.IGNORECASE)


def phrase_words(text: str) -> list[str]:
    """The words as a transcript has them, but with [unk] kept and noise tags dropped."""
    words: list[str] = []
    for part in _UNKNOWN.split(text):
        words += [*split_words(part), UNKNOWN_WORD]
    if NOISE_WORD in words:
        warnings.warn(
            f"in the phrase {text[:60]!r}, what is in brackets is taken for a noise and left out. "
            "For optional words, list both phrases or write a JSGF grammar.",
            stacklevel=2,
        )
    return [word for word in words[:-1] if word != NOISE_WORD]


def numbered_phrases(path: str | PathLike[str], encoding: str | None = None) -> dict[str, int]:
    """Each phrase with its first line. Blank lines and those that start with # are skipped."""
    phrases: dict[str, int] = {}
    for number, line in read_lines(path, what="phrase list", encoding=encoding):
        if not line.lstrip().startswith("#") and (words := phrase_words(line)):
            phrases.setdefault(" ".join(words), number)
            if len(phrases) > MAX_WORDS:
                raise _too_long(f"{path}:{number}: the")
    if not phrases:
        raise GrammarError(f"{path} has no phrases. Write one phrase on each line.")
    return phrases


def read_phrases(path: str | PathLike[str], *, encoding: str | None = None) -> list[str]:
    return list(numbered_phrases(path, encoding))


def phrase_grammar(phrases: Iterable[str | Sequence[str]], *, loop: bool = False) -> WordAcceptor:
    """A tree in which every phrase is as likely. A phrase is a text, or its words."""
    if isinstance(phrases, str):
        raise GrammarError("Phrases come as a list of texts, such as ['yes', 'no'], not as one.")
    distinct: set[tuple[str, ...]] = set()
    size = 0
    for phrase in phrases:
        words = phrase_words(phrase) if isinstance(phrase, str) else phrase
        if not isinstance(words, Sequence) or not all(isinstance(word, str) for word in words):
            raise GrammarError(f"A phrase is a text, and {phrase!r:.60} is not.")
        distinct.add(tuple(words))
        size += len(words)
        if size > MAX_WORDS:
            raise _too_long("The")
    distinct.discard(())
    if not distinct:
        raise GrammarError("The phrase list has no words. Give at least one phrase.")

    children: list[dict[str, int]] = [{}]
    passing, ends = [len(distinct)], []
    for words in sorted(distinct):
        state = 0
        for word in words:
            state = children[state].setdefault(word, len(children))
            if state == len(children):
                children.append({})
                passing.append(0)
            passing[state] += 1
        ends.append(state)

    grammar = WordAcceptor([[] for _ in children])
    for state, branches in enumerate(children):
        for word, child in branches.items():
            cost = math.log(passing[state] / passing[child])
            grammar.arcs[state].append((word, cost, 0 if loop and not children[child] else child))
    for state in ends:
        if not loop:
            grammar.finals[state] = math.log(passing[state])
        elif children[state]:
            grammar.arcs[state].append((None, math.log(passing[state]), 0))
    if loop:
        grammar.finals[0] = 0.0
    return grammar


def _too_long(opening: str) -> GrammarError:
    return GrammarError(
        f"{opening} phrase list has more than {MAX_WORDS:,} words. "
        "Shorten it, or build a language model from it."
    )
