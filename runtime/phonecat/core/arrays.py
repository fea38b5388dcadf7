"""Array types, and runs of elements laid end to end."""

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]


def run_starts(counts: Ints) -> Ints:
    starts = np.zeros(len(counts) + 1, np.int64)
    counts.cumsum(out=starts[1:])
    return starts


def ranges(starts: Ints, counts: Ints) -> Ints:
    """range(start, start + count) for each pair, end to end."""
    offsets = run_starts(counts)
    return np.arange(int(offsets[-1]), dtype=np.int64) + (starts - offsets[:-1]).repeat(counts)
