"""How often each pronunciation is used, and how often a pause follows it."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from phonecat.language.lexicon import Lexicon, Pronunciation
from phonecat_trainer.data.shards import Shard, Shards
from phonecat_trainer.data.spans import spoken_words
from phonecat_trainer.engine.job import Job

_PAUSE_SMOOTHING = 4.0  # words
_LEAST_PAUSE, _MOST_PAUSE = 0.05, 0.9
_RARER_HOMOPHONE = 0.9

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
    """The lexicon with probabilities, and the chance of a pause after a word never heard."""
    said, paused, gaps = Counter[Any](), Counter[Any](), Counter[Any]()
    for (word, sounds, pause), count in job.total(_count_uses, shards, phones).items():
        said[word, sounds] += count
        paused[sounds] += count * bool(pause)
        gaps[sounds] += count * (pause is not None)
    overall = float(np.clip((paused.total() + 1) / (gaps.total() + 2), _LEAST_PAUSE, _MOST_PAUSE))
    commonest = Counter[Any]()
    for (_, sounds), count in said.items():
        commonest[sounds] = max(commonest[sounds], count)

    def learned(word: str, way: Pronunciation) -> Pronunciation:
        sounds = way.phones
        most = max(said[word, each.phones] + each.probability for each in lexicon[word])
        probability = (said[word, sounds] + way.probability) / most
        # Where the grammar rates two words that sound the same alike, the commoner should win.
        if said[word, sounds] < commonest[sounds]:
            probability *= _RARER_HOMOPHONE
        pause = (paused[sounds] + _PAUSE_SMOOTHING * overall) / (gaps[sounds] + _PAUSE_SMOOTHING)
        return Pronunciation(sounds, probability, pause if gaps[sounds] else way.silence_after)

    entries = {word: [learned(word, way) for way in ways] for word, ways in lexicon.items()}
    return Lexicon(entries), overall
