"""The speech that an epoch's examples are mixed from: one version of each utterance, in phrases."""

from itertools import pairwise
from pathlib import Path

import numpy as np

from phonecat.core.acoustics import (
    PITCH_VALUES,
)
from phonecat.language.phones import (
    ALONE,
    BEGIN,
    PHONE,
    POSITION,
    STATE,
    UNLABELLED,
    Tying,
    outputs_of,
)
from phonecat_trainer.arrays import Ints, bounds_of
from phonecat_trainer.data.band_powers import EMPHASIS, Sound, powers_of
from phonecat_trainer.data.noise import active_power
from phonecat_trainer.data.shards import Alignment, Shards

Rng = np.random.Generator

_NOISY_DB = 18  # a stored copy with more noise than this gets no more, and is drawn less often
_NOISY_WEIGHT = 0.2
_LONG_FRAMES, _CUT = 600, 0.25  # longer utterances are cut into phrases, and this share of the rest
_PHRASE_FRAMES = (25, 450)


def _word_starts(alignment: Alignment) -> Ints:
    contexts = alignment.contexts
    first = (contexts[:, PHONE] > 0) & (contexts[:, STATE] == 0)
    first &= np.isin(contexts[:, POSITION], (BEGIN, ALONE))
    return bounds_of(alignment.durations)[:-1].compress(first)


def _cuts(start: int, end: int, words: Ints, rng: Rng) -> list[int]:
    """Between words. Callers say a word or a few, and a stream's first second is its hardest."""
    cuts = [start]
    if end - start > _LONG_FRAMES or rng.random() < _CUT:
        inner = words[(words > start) & (words < end - _PHRASE_FRAMES[0])][1:]
        while (at := inner.searchsorted(cuts[-1] + rng.integers(*_PHRASE_FRAMES))) < len(inner):
            cuts.append(int(inner[at]))
    return [*cuts, end]


def draw_phrases(versions: Shards, store: Path, tying: Tying, rng: Rng) -> list[tuple[Sound, bool]]:
    """Phrases from one version of each utterance, and whether they are noisy."""
    stored_bands = [shard.bands(store) for shard in versions]
    labels = [outputs_of(shard.alignment.frame_states(tying)) for shard in versions]
    pitches = [shard.cepstra(store).values[:, -PITCH_VALUES:].copy() for shard in versions]
    words = [_word_starts(shard.alignment) for shard in versions]
    noisy = np.array([each.snr_db < _NOISY_DB for each in stored_bands])
    choices = (rng.exponential(size=noisy.shape) / np.where(noisy, _NOISY_WEIGHT, 1)).argmin(axis=0)
    drawn = []
    for utterance in rng.permutation(len(choices)):
        version = choices[utterance]
        start, end = stored_bands[version].bounds[utterance : utterance + 2]
        powers = powers_of(stored_bands[version].values[start:end])
        power = active_power(powers @ (1 / EMPHASIS))
        if power and labels[version][start] != UNLABELLED:
            for first, last in pairwise(_cuts(start, end, words[version], rng)):
                phrase = powers[first - start : last - start] / power
                sound = Sound(phrase, labels[version][first:last], pitches[version][first:last])
                drawn.append((sound, bool(noisy[version, utterance])))
    return drawn
