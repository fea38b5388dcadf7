"""Mixtures of diagonal Gaussians, one for each tied state."""

from dataclasses import dataclass, replace

import numpy as np

from phonecat.core.pack import Arrays
from phonecat.core.posteriors import Posteriors
from phonecat_trainer.arrays import (
    Additive,
    Floats,
    Ints,
    Update,
    bounds_of,
    choose_splits,
    group_sums,
    share_out,
    shares_within,
    split_signs,
)
from phonecat_trainer.engine.archive import stored
from phonecat_trainer.models.quantise import quantised

LOG_TWO_PI = float(np.log(2 * np.pi))
VARIANCE_FLOOR = 0.02  # features are scaled to about unit variance
_LEAST_COUNT = 5.0
_LEAST_WEIGHT = 1e-5
_SPLIT_DEVIATIONS = 0.2


@stored
@dataclass(frozen=True)
class Gmm:
    bounds: Ints  # (states + 1,): each state's run of Gaussians
    weights: Floats  # (gaussians,)
    means: Floats  # (gaussians, features)
    variances: Floats

    @classmethod
    def flat(cls, states: int, features: int) -> "Gmm":
        shape = (states, features)
        return cls(np.arange(states + 1), np.ones(states), np.zeros(shape), np.ones(shape))

    kind = "gmm"
    language_weight = 15.0

    def sizes(self) -> dict[str, int]:
        return {"gaussians": len(self.weights)}

    def state_means(self) -> Floats:
        return np.add.reduceat(self.weights[:, None] * self.means, self.bounds[:-1])

    def parameter_counts(self) -> dict[str, int]:
        return {"state": self.weights.size + 2 * self.means.size, "shared": 0}

    def arrays(self) -> Arrays:
        return quantised("gaussians", *diagonal_form(self.weights, self.means, self.variances))


def diagonal_form(weights: Floats, means: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """Rows and offsets such that log w N(x) = row . [x, x^2] + offset."""
    constants = (LOG_TWO_PI + np.log(variances) + means**2 / variances).sum(axis=1)
    return np.hstack([means / variances, -0.5 / variances]), np.log(weights) - constants / 2


def moments_of(features: Floats) -> Floats:
    """[1, x, x^2] for each frame. Their sums are all that a diagonal Gaussian needs."""
    return np.hstack([np.ones((len(features), 1), features.dtype), features, features**2])


def split_moments(moments: Floats) -> tuple[Floats, Floats, Floats]:
    """Counts, means and floored variances."""
    counts = moments[..., 0]
    means, squares = np.split(moments[..., 1:] / np.maximum(counts, 1e-10)[..., None], 2, axis=-1)
    return counts, means, np.maximum(squares - means**2, VARIANCE_FLOOR)


def single_gaussian_likelihood(moments: Floats) -> Floats:
    """Of the frames under their own Gaussian, less a constant for each frame."""
    counts, _, variances = split_moments(moments)
    likelihood: Floats = -0.5 * counts * np.log(variances).sum(axis=-1)
    return likelihood


@dataclass
class GmmStats(Additive):
    moments: Floats  # (gaussians, 1 + 2 features)
    log_likelihood: float

    @classmethod
    def gather(cls, features: Floats, posteriors: Posteriors, gaussians: int) -> "GmmStats":
        moments = group_sums(
            moments_of(features), posteriors.units, gaussians, posteriors.frames, posteriors.weights
        )
        return cls(moments.astype(np.float64), posteriors.log_likelihood)

    @property
    def counts(self) -> Floats:
        return self.moments[:, 0]


def gmm_objective(gmm: Gmm, stats: GmmStats) -> float:
    rows, offsets = diagonal_form(gmm.weights, gmm.means, gmm.variances)
    return float((rows * stats.moments[:, 1:]).sum() + offsets @ stats.counts)


def update_gmm(gmm: Gmm, stats: GmmStats) -> Update[Gmm]:
    """Maximum likelihood. A Gaussian with too few frames keeps its place and shape."""
    counts, means, variances = split_moments(stats.moments)
    enough = (counts >= _LEAST_COUNT)[:, None]
    updated = replace(
        gmm,
        weights=shares_within(counts + _LEAST_WEIGHT, gmm.bounds),
        means=np.where(enough, means, gmm.means),
        variances=np.where(enough, variances, gmm.variances),
    )
    return Update(updated, gmm_objective(updated, stats) - gmm_objective(gmm, stats))


def mix_up(gmm: Gmm, counts: Floats, total: int, least_count: float, seed: int) -> Gmm:
    """Splits the busiest Gaussians of each state, towards `total` in all."""
    targets = share_out(total, np.add.reduceat(counts, gmm.bounds[:-1]), least_count)
    copies = choose_splits(gmm.bounds, counts, targets)
    variances = np.repeat(gmm.variances, copies, axis=0)
    directions = np.repeat(np.random.default_rng(seed).normal(size=gmm.means.shape), copies, axis=0)
    shifts = _SPLIT_DEVIATIONS * split_signs(copies)[:, None] * directions * np.sqrt(variances)
    return Gmm(
        bounds_of(copies)[gmm.bounds],
        np.repeat(gmm.weights / copies, copies),
        np.repeat(gmm.means, copies, axis=0) + shifts,
        variances,
    )
