"""What a recogniser or a spotter returns. Times are seconds from the first sample it was given."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

Rejection = Literal["no_speech", "out_of_grammar", "incomplete"]
Ending = Literal["silence", "no_speech", "length", "finish"]

_BACKGROUND_DB = 13.0  # below the speaker, as in libphonecat's activity.c
_REJECTED_DB = 8.0  # is enough for what is not in the grammar either
_NEAR, _NEAR_SECONDS = 8, 6.0  # utterances and time between the two


@dataclass(frozen=True)
class Word:
    word: str
    start: float
    end: float
    confidence: float  # the probability that the word is right


@dataclass(frozen=True)
class Alternative:
    """One reading of an utterance."""

    text: str = ""
    words: tuple[Word, ...] = ()
    confidence: float = 0.0  # the probability that every word is right
    slots: Mapping[str, str] = field(default_factory=dict, hash=False)  # a JSGF grammar's tags


@dataclass(frozen=True)
class Result(Alternative):
    """An utterance that has ended, with its best reading. A rejected one keeps its words."""

    match: float = 0.0  # the probability that the speech is in the grammar at all
    rejection: Rejection | None = "no_speech"
    ending: Ending = "finish"
    start: float = 0.0  # of the words, or of the silence if there are none
    end: float = 0.0
    alternatives: tuple[Alternative, ...] = ()  # if asked for; the best comes first
    _level_db: float | None = field(default=None, repr=False, compare=False)  # a network can tell

    @property
    def rejected(self) -> bool:
        return self.rejection is not None


@dataclass(frozen=True)
class Detection:
    """A keyword that a `Spotter` has found."""

    text: str
    start: float
    end: float
    confidence: float  # from 0 to 1


def merge_slots(slots: Iterable[tuple[str, str]]) -> dict[str, str]:
    """A slot that is filled more than once has all its values, parted by spaces."""
    merged: dict[str, str] = {}
    for name, value in slots:
        merged[name] = f"{merged[name]} {value}" if name in merged else value
    return merged


def _behind(result: Result, neighbours: Sequence[Result]) -> bool:
    return result._level_db is not None and any(
        other._level_db is not None
        and not other.rejected
        and other._level_db - result._level_db
        > (_REJECTED_DB if result.rejected else _BACKGROUND_DB)
        and max(other.start - result.end, result.start - other.end) < _NEAR_SECONDS
        for other in neighbours
    )


def join_results(results: Sequence[Result]) -> Result:
    """Several utterances as one, which is rejected if half of its words or more were.

    Talk in the background is left out. A stream can tell it only once the speaker has been heard.
    """
    heard = [result for result in results if result.words]
    heard = [
        each
        for n, each in enumerate(heard)
        if not _behind(each, heard[max(n - _NEAR, 0) : n + _NEAR + 1])
    ]
    if len(heard) <= 1:
        return (heard or results or [Result()])[-1]
    words = tuple(word for result in heard for word in result.words)
    doubts = [result.rejection for result in heard if result.rejected for _ in result.words]
    return Result(
        text=" ".join(result.text for result in heard),
        words=words,
        confidence=math.prod(result.confidence for result in heard),
        slots=merge_slots(slot for result in heard for slot in result.slots.items()),
        match=sum(result.match * len(result.words) for result in heard) / len(words),
        rejection=doubts[0] if 2 * len(doubts) >= len(words) else None,
        ending=heard[-1].ending,
        start=heard[0].start,
        end=heard[-1].end,
    )
