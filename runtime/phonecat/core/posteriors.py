"""The E step, done by the product's own scorer: which Gaussians explain each frame."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phonecat.core import ffi, lib
from phonecat.core.acoustics import Acoustics, floats

Floats = NDArray[Any]
Ints = NDArray[Any]

OCCUPANCY = np.dtype([("frame", "i4"), ("state", "i4"), ("weight", "f4")])
_POSTERIOR = np.dtype([("frame", "i4"), ("unit", "i4"), ("gaussian", "i4"), ("weight", "f4")])


@dataclass(frozen=True)
class Posteriors:
    """A sparse list. A unit is a GMM's Gaussian or a subspace model's substate."""

    frames: Ints
    units: Ints
    gaussians: Ints
    weights: Floats
    log_likelihood: float


def occupancies_of(states: Ints, weights: Floats | float = 1.0) -> NDArray[Any]:
    """One state a frame. Frames whose state is negative are left out."""
    occupancies = np.empty(len(states), OCCUPANCY)
    occupancies["frame"] = np.arange(len(states))
    occupancies["state"] = states
    occupancies["weight"] = weights
    kept: NDArray[Any] = occupancies[states >= 0]
    return kept


def compute_posteriors(
    acoustics: Acoustics,
    features: Floats,
    occupancies: NDArray[Any],
    most: int = 6,
    floor: float = 0.03,
) -> Posteriors:
    found = np.empty(len(occupancies) * most, _POSTERIOR)
    log_likelihood = ffi.new("double *")
    count = lib.pc_posteriors(
        acoustics.pointer,
        floats(features),
        ffi.from_buffer("pc_occupancy[]", occupancies),
        len(occupancies),
        most,
        floor,
        ffi.from_buffer("pc_posterior[]", found),
        log_likelihood,
    )
    if count < 0:
        raise MemoryError
    frames, units, gaussians, weights = (
        found[name][:count].copy() for name in _POSTERIOR.names or ()
    )
    return Posteriors(frames, units, gaussians, weights, log_likelihood[0])
