"""How often each pronunciation is used, and how often a pause follows it (Chen et al., 2015)."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from phonecat.lexicon import Lexicon
from phonecat_trainer.data.shards import Shard, Shards
from phonecat_trainer.data.spans import spoken_words
from phonecat_trainer.engine.job import Job

_PAUSE_SMOOTHING = 4.0  # words
_LEAST_PAUSE, _MOST_PAUSE = 0.05, 0.9

Use = tuple[str, tuple[str, ...], bool | None]  # word, phones, pause after (None at the end)


def _count_uses(shard: Shard, store: Path, phones: tuple[str, ...]) -> Counter[Use]:
    uses: Counter[Use] = Counter()
    for words in spoken_words(shard, store, phones):
        for word, following in zip(words, [*words[1:], None], strict=False):
            paused = following.start > word.end if following else None
            uses[word.label, tuple(phone.label for phone in word.parts), paused] += 1
    return uses


def learn_pronunciations(
    job: Job, lexicon: Lexicon, phones: tuple[str, ...], shards: Shards
) -> tuple[Lexicon, float]:
    """The lexicon with probabilities, and the chance of a pause after a word it knows nothing of."""
    uses = job.total(_count_uses, shards, phones)
    gaps = Counter[bool | None]()
    for (_, _, paused), count in uses.items():
        gaps[paused] += count
    overall = (gaps[True] + 1) / (gaps[True] + gaps[False] + 2)
    overall = float(np.clip(overall, _LEAST_PAUSE, _MOST_PAUSE))

    entries = {}
    for word, ways in lexicon.items():
        counts = [
            [uses[word, way.phones, paused] for paused in (True, False, None)] for way in ways
        ]
        masses = [sum(count) + way.probability for way, count in zip(ways, counts, strict=True)]
        entries[word] = [
            replace(
                way,
                probability=mass / max(masses),
                silence_after=(paused + _PAUSE_SMOOTHING * overall)
                / (paused + joined + _PAUSE_SMOOTHING)
                if paused + joined
                else way.silence_after,
            )
            for way, mass, (paused, joined, _) in zip(ways, masses, counts, strict=True)
        ]
    return Lexicon(entries), overall
