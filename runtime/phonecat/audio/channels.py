"""Mixing channels down to one without losing the speech."""

import numpy as np

from phonecat.audio.source import Waveform

_INVERTED_CORRELATION = -0.2
_DEAD_POWER = 1e-3  # beside the strongest channel


class Downmixer:
    """The mean of the channels, but an inverted one is turned over and a dead one costs no level.

    It judges by all the blocks so far, so two speakers who take turns on two channels both stay.
    """

    def __init__(self) -> None:
        self._scatter = np.zeros((1, 1))

    def __call__(self, block: Waveform) -> Waveform:
        """(frames, channels) -> (frames,)"""
        if block.shape[1] == 1:
            return np.ascontiguousarray(block[:, 0])
        centred = block - block.mean(axis=0, dtype=np.float64)
        self._scatter = self._scatter + centred.T @ centred
        powers = np.diag(self._scatter)
        lead = powers.argmax()
        inverted = self._scatter[lead] < _INVERTED_CORRELATION * np.sqrt(powers * powers[lead])
        live = np.count_nonzero(powers >= _DEAD_POWER * powers[lead])
        weights = np.where(inverted, -1, 1) / live
        return block @ weights.astype(np.float32)
