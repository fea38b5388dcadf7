"""Resampling a live stream with a few milliseconds of delay.

soxr, which resamples recordings for training, works in blocks and holds back up to 160 ms at
8 kHz. That would add to the wait for every result, so this is its pass band as a direct filter.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from phonecat.core import ffi, lib

_CUTOFF = 0.954  # of the lower Nyquist frequency
_REACH = 56  # periods of the lower rate, on each side
_KAISER_BETA = 8.0  # about 80 dB in the stop band
_MOST_PHASES = 1024  # in a period of the lower rate; exact for every usual pair of rates


@lru_cache(maxsize=16)
def _filters(up: int, down: int) -> NDArray[np.float32]:
    """(phases, taps): windowed sincs, centred on tap `taps / 2 - 1` plus the phase's fraction."""
    narrowing = min(1.0, up / down)
    phases = min(up, math.ceil(_MOST_PHASES * narrowing))
    taps = lib.PC_TAP_MULTIPLE * math.ceil(2 * _REACH / narrowing / lib.PC_TAP_MULTIPLE)
    offsets = np.arange(taps) - (taps // 2 - 1) - np.arange(phases)[:, None] / phases
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (2 * offsets / taps) ** 2))
    filters = window * np.sinc(_CUTOFF * narrowing * offsets)
    return np.asarray(filters / filters.sum(axis=1, keepdims=True), np.float32)


class Resampler:
    """Its output is the same, bit for bit, however the input is cut."""

    def __init__(self, source_rate: int, target_rate: int) -> None:
        common = math.gcd(source_rate, target_rate)
        self._up, self._down = target_rate // common, source_rate // common
        self._filters = _filters(self._up, self._down)
        self._taps = self._filters.shape[1]
        self.reset()

    def reset(self) -> None:
        self._held = np.zeros(self._taps // 2 - 1, np.float32)
        self._position = 0  # of the next output within `_held`, in 1 / up of a sample

    def push(self, samples: NDArray[np.float32]) -> NDArray[np.float32]:
        held = np.concatenate([self._held, samples])
        room = (len(held) - self._taps + 1) * self._up - self._position
        out = np.empty(max(0, -(-room // self._down)), np.float32)
        lib.pc_resample(
            ffi.from_buffer("float[]", self._filters),
            *self._filters.shape,
            self._up,
            self._down,
            self._position,
            ffi.from_buffer("float[]", held),
            ffi.from_buffer("float[]", out),
            len(out),
        )
        used, self._position = divmod(self._position + len(out) * self._down, self._up)
        self._held = held[used:].copy()
        return out

    def flush(self) -> NDArray[np.float32]:
        """The rest, as if silence followed. More input may then come."""
        out = self.push(np.zeros(self._taps // 2, np.float32))
        self._held = np.zeros(self._taps // 2 - 1, np.float32)
        return out
