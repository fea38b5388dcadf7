"""Sound as the power in each of the network's bands."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phonecat.core.acoustics import (
    BANDS,
)
from phonecat_trainer.arrays import Floats, Ints
from phonecat_trainer.data.mixed_pitch import PITCH_BANDS

EDGES = 700 * np.expm1(np.linspace(np.log1p(20 / 700), np.log1p(7600 / 700), BANDS + 2))
# The power that each band's pre-emphasis keeps. Dividing by it gives the power of the samples.
EMPHASIS = (1.94 - 1.94 * np.cos(2 * np.pi * np.maximum(EDGES[1:-1], 120) / 16000)).astype("f4")


class Sound(NamedTuple):
    """A row for each frame."""

    powers: Floats
    labels: Ints
    pitch: Floats  # meaningless if the front end tracks none


def low_power(powers: Floats) -> Floats:
    return np.asarray(powers[:, :PITCH_BANDS] @ (1 / EMPHASIS[:PITCH_BANDS]))


def powers_of(bands: Floats) -> Floats:
    powers: Floats = np.square(np.square(np.square(bands, dtype=np.float32)))
    return powers


def joined(sounds: Sequence[Sound]) -> Sound:
    return Sound(*map(np.concatenate, zip(*sounds, strict=True)))
