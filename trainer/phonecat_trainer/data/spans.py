"""An alignment read as words and phones with their times."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from phonecat.language.phones import ALONE, END, PHONE, PHONE_STATES, POSITION, STATE
from phonecat_trainer.arrays import bounds_of
from phonecat_trainer.data.shards import Shard


@dataclass(frozen=True)
class Span:
    label: str
    start: int  # frames from the start of the utterance
    end: int
    parts: tuple["Span", ...] = ()


def spoken_words(shard: Shard, store: Path, phones: Sequence[str]) -> Iterator[list[Span]]:
    """For each utterance its words, with their phones as parts. None if it did not align."""
    alignment, bounds = shard.alignment, shard.cepstra(store).bounds
    edges = bounds_of(alignment.durations)
    contexts = alignment.contexts
    last_runs = np.flatnonzero((contexts[:, PHONE] > 0) & (contexts[:, STATE] == PHONE_STATES - 1))
    by_utterance = np.split(last_runs, np.searchsorted(edges[last_runs], bounds[1:-1]))
    texts = shard.transcripts(store).words
    for text, runs, origin in zip(texts, by_utterance, bounds, strict=False):
        words: list[Span] = []
        parts: list[Span] = []
        for run in runs:
            start, end = int(edges[run + 1 - PHONE_STATES] - origin), int(edges[run + 1] - origin)
            parts.append(Span(phones[contexts[run, PHONE]], start, end))
            if contexts[run, POSITION] in (END, ALONE):
                words.append(Span(text[len(words)], parts[0].start, end, tuple(parts)))
                parts = []
        yield words
