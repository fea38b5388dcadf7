"""The Gaussians that explain aligned frames, read back from the arrays that the scorer uses."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phonecat.core.acoustics import Acoustics
from phonecat.core.posteriors import compute_posteriors, occupancies_of

Floats = NDArray[Any]
Ints = NDArray[Any]

_MOST_SHARES, _LEAST_SHARE = 4, 0.05


@dataclass(frozen=True)
class Shares:
    """A sparse list: this much of this frame belongs to a Gaussian with this mean."""

    frames: Ints
    weights: Floats
    means: Floats  # (shares, features)
    owners: Ints  # of the precision: a GMM's Gaussian, or a subspace model's shared one
    log_likelihood: float


class Gaussians:
    """`precisions` is (owners, features) in a GMM, and (owners, features, features) otherwise."""

    def __init__(self, acoustics: Acoustics) -> None:
        self.acoustics, size = acoustics, acoustics.feature_count
        self.diagonal = "gaussians.values" in acoustics.arrays
        if self.diagonal:
            linear, quadratic = np.split(self._matrix("gaussians"), 2, axis=1)
            self.precisions: Floats = np.maximum(-2 * quadratic, 1e-6)
            self._means = linear / self.precisions
            return
        rows = self._matrix("precisions")
        upper = np.zeros((len(rows), size, size))
        first, second = np.triu_indices(size)
        upper[:, first, second] = rows[:, : len(first)]
        self.precisions = -(upper + upper.swapaxes(1, 2))
        frame_projections = self._matrix("projections").reshape(len(rows), -1, size)
        self._projections = frame_projections @ np.linalg.inv(self.precisions)  # M_i'
        self._vectors = self._matrix("vectors")

    def _matrix(self, name: str) -> Floats:
        arrays = self.acoustics.arrays
        matrix: Floats = arrays[f"{name}.values"] * arrays[f"{name}.scales"].T.astype(float)
        return matrix

    def shares(self, features: Floats, states: Ints, weights: Floats) -> Shares:
        """Splits each frame's weight among its state's Gaussians. The list is by owner."""
        occupancies = occupancies_of(np.where(weights > 0, states.astype(int), -1), weights)
        found = compute_posteriors(
            self.acoustics, features, occupancies, _MOST_SHARES, _LEAST_SHARE
        )
        owners = found.units if self.diagonal else found.gaussians
        order = owners.argsort(kind="stable")
        units, owners = found.units[order], owners[order]
        if self.diagonal:
            means = self._means[units]
        else:
            parts = zip(self.by_owner(owners), self._projections, strict=True)
            means = np.vstack([self._vectors[units[part]] @ matrix for part, matrix in parts])
        return Shares(
            found.frames[order], found.weights[order], means, owners, found.log_likelihood
        )

    def by_owner(self, owners: Ints) -> list[slice]:
        edges = np.searchsorted(owners, np.arange(len(self.precisions) + 1)).tolist()
        return list(map(slice, edges[:-1], edges[1:]))
