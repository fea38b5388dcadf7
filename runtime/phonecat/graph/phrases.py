"""Phrase lists: an utterance is one of the phrases, or any run of them."""

import json
import math
import re
import warnings
from collections.abc import Iterable, Sequence
from os import PathLike

from phonecat.errors import GrammarError
from phonecat.graph.acceptor import WordAcceptor
from phonecat.graph.numbers import RANGE, Wording, lay_number
from phonecat.graph.slots import CLOSE, EMPTY, FIRST, LAST, OPEN, WORD, Step
from phonecat.language.phones import NOISE_WORD, UNKNOWN_WORD
from phonecat.language.text import split_words
from phonecat.textfile import read_lines

MAX_WORDS = 100_000  # in a whole list
NUMBER_SLOT = "number"
_MAX_STATES = 200_000
_SEPARATOR = re.compile(r"[;|\t、，،]|,(?!\d)")
_UNKNOWN = re.compile(r"\[unk\]|<unk>", re.IGNORECASE)


def phrase_words(text: str, marks: str = "") -> list[str]:
    """The words as a transcript has them, but with [unk] and ranges kept and noise tags dropped."""
    words: list[str] = []
    for part in _UNKNOWN.split(text):
        for index, piece in enumerate(RANGE.split(part)):
            words += [piece] if index % 2 else split_words(piece, marks=marks)
        words.append(UNKNOWN_WORD)
    if NOISE_WORD in words:
        warnings.warn(
            f"in the phrase {text[:60]!r}, what is in brackets is taken for a noise and left out. "
            "For optional words, list both phrases or write a JSGF grammar.",
            stacklevel=2,
        )
    return [word for word in words[:-1] if word != NOISE_WORD]


def numbered_phrases(
    path: str | PathLike[str], encoding: str | None = None, marks: str = ""
) -> dict[str, int]:
    """Each phrase with its first line. Blank lines and those that start with # are skipped."""
    phrases: dict[str, int] = {}
    for number, line in _listed(path, encoding):
        if words := phrase_words(line, marks):
            phrases.setdefault(" ".join(words), number)
            if len(phrases) > MAX_WORDS:
                raise _too_long(f"{path}:{number}: the")
    if not phrases:
        raise GrammarError(f"{path} has no phrases. Write one phrase on each line.")
    return phrases


def _listed(path: str | PathLike[str], encoding: str | None) -> list[tuple[int, str]]:
    """The lines, or the entries of a JSON list such as Vosk takes."""
    lines = read_lines(path, what="phrase list", encoding=encoding)
    kept = [(n, line) for n, line in lines if line.strip() and not line.lstrip().startswith("#")]
    if re.match(r"""\s*[\[{]\s*["']""", " ".join(line for _, line in kept[:2])):
        return _json_entries(path, kept)
    for number, line in kept:
        count = len(_SEPARATOR.findall(line.strip().rstrip(",;|")))
        if count >= (1 if len(kept) == 1 else 3) and len(line.split()) <= 3 * (count + 1):
            warnings.warn(
                f"{path}:{number}: {line[:60]!r} is read as one phrase, which must be said whole. "
                "If it is a list, put each phrase on a line of its own.",
                stacklevel=2,
            )
            break
    return kept


def _json_entries(path: str | PathLike[str], lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    try:
        entries = json.loads("\n".join(line for _, line in lines))
    except (ValueError, RecursionError):
        entries = None
    while isinstance(entries, dict) and len(entries) == 1:  # {"config": {"phrase_list": [...]}}
        (entries,) = entries.values()
    if not isinstance(entries, list) or not all(isinstance(e, str | int) for e in entries):
        raise GrammarError(
            f'{path}:{lines[0][0]}: this is not a JSON list of texts, such as ["yes", "no"]. '
            "Mend it, or write one phrase on each line."
        )
    first = lines[0][0] + (len(lines) == len(entries) + 2)
    return [(first + at * (first > lines[0][0]), str(each)) for at, each in enumerate(entries)]


def read_phrases(path: str | PathLike[str], *, encoding: str | None = None) -> list[str]:
    return list(numbered_phrases(path, encoding))


def distinct_phrases(
    phrases: Iterable[str | Sequence[str]], marks: str = ""
) -> list[tuple[str, ...]]:
    """Sorted. A phrase is a text, or its words."""
    if isinstance(phrases, str):
        raise GrammarError("Phrases come as a list of texts, such as ['yes', 'no'], not as one.")
    distinct: set[tuple[str, ...]] = set()
    size = 0
    for phrase in phrases:
        words = phrase_words(phrase, marks) if isinstance(phrase, str) else phrase
        if not isinstance(words, Sequence) or not all(isinstance(word, str) for word in words):
            raise GrammarError(f"A phrase is a text, and {phrase!r:.60} is not.")
        distinct.add(tuple(words))
        size += len(words)
        if size > MAX_WORDS:
            raise _too_long("The")
    distinct.discard(())
    if not distinct:
        raise GrammarError("The phrase list has no words. Give at least one phrase.")
    return sorted(distinct)


def phrase_steps(
    phrases: Sequence[Sequence[str]], wording: Wording, *, loop: bool
) -> list[list[Step]]:
    """For a list with numbers in it, each of which fills a slot."""
    steps: list[list[Step]] = [[], []]

    def step(start: int, kind: int, text: str, cost: float = 0.0) -> int:
        steps[start].append((kind, text, cost, len(steps)))
        steps.append([])
        return len(steps) - 1

    for words in phrases:
        state = step(FIRST, EMPTY, "", math.log(len(phrases)))
        for word in words:
            if wording.is_number(word):
                opened, closing = step(state, OPEN, ""), len(steps)
                steps.append([])
                lay_number(steps, word, wording, opened, closing, 0.0)
                state = step(closing, CLOSE, NUMBER_SLOT)
            else:
                state = step(state, WORD, word)
        steps[state] += [(EMPTY, "", 0.0, to) for to in ((LAST, FIRST) if loop else (LAST,))]
        if len(steps) > _MAX_STATES:
            raise _too_long("With its numbers spelled out, the")
    return steps


def phrase_grammar(phrases: Iterable[str | Sequence[str]], *, loop: bool = False) -> WordAcceptor:
    """A tree in which every phrase is as likely."""
    distinct = distinct_phrases(phrases)
    children: list[dict[str, int]] = [{}]
    passing, ends = [len(distinct)], []
    for words in distinct:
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
