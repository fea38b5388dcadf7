"""The speech that an epoch's examples are mixed from: one version of each utterance, in phrases."""

from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phonecat.core.acoustics import (
    PITCH_VALUES,
)
from phonecat.language.phones import (
    ALONE,
    BEGIN,
    LEFT,
    PHONE,
    POSITION,
    RIGHT,
    STATE,
    UNLABELLED,
    Tying,
    outputs_of,
)
from phonecat_trainer.arrays import Ints, bounds_of
from phonecat_trainer.data.band_powers import EMPHASIS, Sound, powers_of
from phonecat_trainer.data.noise import active_power
from phonecat_trainer.data.shards import Alignment, Shards, tied_states

Rng = np.random.Generator

_NOISY_DB = 18  # a stored copy with more noise than this gets no more, and is drawn less often
_NOISY_WEIGHT = 0.2
_LONG_FRAMES = 600  # longer utterances are always cut into phrases
_PHRASE_FRAMES = (25, 25, 450)  # the least, the commonest and the most


class Phrase(NamedTuple):
    sound: Sound
    noisy: bool  # so much that it gets no more
    in_room: bool
    version: int = 0
    first: int = 0  # its frame in that version's shard


class FrameLabels:
    """A shard's outputs, frame by frame."""

    def __init__(self, alignment: Alignment, tying: Tying) -> None:
        contexts, edges = alignment.contexts, bounds_of(alignment.durations)
        self._contexts, self._edges, self._tying = contexts, edges, tying
        self.outputs = outputs_of(alignment.frame_states(tying))
        first = (contexts[:, PHONE] > 0) & (contexts[:, STATE] == 0)
        self.word_starts = edges[:-1][first & np.isin(contexts[:, POSITION], (BEGIN, ALONE))]
        steps = np.diff(contexts, axis=0)
        changes = (steps[:, STATE] <= 0) | np.delete(steps, STATE, axis=1).any(axis=1)
        self._phones = np.append(0, np.cumsum(changes))  # of each run: which spoken phone it is in

    def of_phrase(self, first: int, last: int) -> Ints:
        """A phrase is heard between pauses, so its outer phones have silence as context."""
        runs = slice(*self._edges.searchsorted((first, last)))
        contexts, phones = self._contexts[runs].copy(), self._phones[runs]
        contexts[phones == phones[0], LEFT] = contexts[phones == phones[-1], RIGHT] = 0
        durations = np.diff(self._edges[runs.start : runs.stop + 1])
        return np.repeat(outputs_of(tied_states(self._tying, contexts)), durations)


def _cuts(start: int, end: int, words: Ints, share: float, rng: Rng) -> list[int]:
    """Between words. Callers say a word or a few, and a stream's first second is its hardest."""
    cuts = [start]
    if end - start > _LONG_FRAMES or rng.random() < share:
        inner = words[(words > start) & (words < end - _PHRASE_FRAMES[0])][1:]
        while (at := inner.searchsorted(cuts[-1] + rng.triangular(*_PHRASE_FRAMES))) < len(inner):
            cuts.append(int(inner[at]))
    return [*cuts, end]


def draw_phrases(versions: Shards, store: Path, tying: Tying, cut: float, rng: Rng) -> list[Phrase]:
    """From one version of each utterance. `cut` is the share of short ones that is cut up."""
    stored_bands = [shard.bands(store) for shard in versions]
    labels = [FrameLabels(shard.alignment, tying) for shard in versions]
    pitches = [shard.cepstra(store).values[:, -PITCH_VALUES:].copy() for shard in versions]
    noisy = np.array([each.snr_db < _NOISY_DB for each in stored_bands])
    choices = (rng.exponential(size=noisy.shape) / np.where(noisy, _NOISY_WEIGHT, 1)).argmin(axis=0)
    drawn = []
    for utterance in rng.permutation(len(choices)):
        version = choices[utterance]
        bands, own = stored_bands[version], labels[version]
        start, end = bands.bounds[utterance : utterance + 2]
        powers = powers_of(bands.values[start:end])
        power = active_power(powers @ (1 / EMPHASIS))
        if power and own.outputs[start] != UNLABELLED:
            kind = bool(noisy[version, utterance]), bool(bands.in_room[utterance])
            for first, last in pairwise(_cuts(start, end, own.word_starts, cut, rng)):
                phrase = powers[first - start : last - start] / power
                sound = Sound(phrase, own.of_phrase(first, last), pitches[version][first:last])
                drawn.append(Phrase(sound, *kind, version, first))
    return drawn
