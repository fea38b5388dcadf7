"""GMMs that are estimated as changes to other Gaussians: a UBM's, or the monophones'.

Each rule turns the moments of its own Gaussians, (gaussians, 1 + 2 features), into a GMM.
"""

from dataclasses import dataclass, replace

import numpy as np

from phonecat_trainer.arrays import (
    Floats,
    Ints,
    bounds_of,
    owners_of,
    shares_within,
    solve_each,
    transposed,
)
from phonecat_trainer.engine.archive import stored
from phonecat_trainer.models.gmm import Gmm, split_moments

KEPT_WEIGHT = 0.9
_LEAST_WEIGHT = 1e-3


def pick_gaussians(gmm: Gmm, rows: Ints, sizes: Ints) -> Gmm:
    bounds = bounds_of(sizes)
    weights = shares_within(gmm.weights[rows], bounds)
    return Gmm(bounds, weights, gmm.means[rows], gmm.variances[rows])


def copy_states(gmm: Gmm, states: Ints) -> Gmm:
    sizes = np.diff(gmm.bounds)[states]
    rows = np.repeat(gmm.bounds[states] - bounds_of(sizes)[:-1], sizes) + np.arange(sizes.sum())
    return pick_gaussians(gmm, rows, sizes)


def heaviest(counts: Floats) -> Ints:
    """For each row of counts, a mask of the fewest that hold KEPT_WEIGHT of it."""
    order = np.argsort(-counts, axis=1, kind="stable")
    ranked = np.take_along_axis(counts, order, axis=1)
    needed = np.cumsum(ranked, axis=1) - ranked < KEPT_WEIGHT * ranked.sum(axis=1, keepdims=True)
    needed[:, 0] = True
    mask: Ints = np.zeros_like(needed)
    np.put_along_axis(mask, order, needed, axis=1)
    return mask


@stored
@dataclass(frozen=True)
class MapAdaptation:
    """Means and variances by MAP, and weights by their share of the frames (Bouallegue, eq. 3)."""

    base: Gmm
    relevance: float  # the UBM counts as this many frames in each Gaussian

    @classmethod
    def of_ubm(cls, ubm: Gmm, moments: Floats, relevance: float) -> tuple["MapAdaptation", Gmm]:
        """The rule and its first GMM, from each state's moments against the whole UBM."""
        kept = heaviest(moments[:, :, 0])
        rule = cls(pick_gaussians(ubm, np.nonzero(kept)[1], kept.sum(axis=1)), relevance)
        return rule, rule.estimate(moments[kept].astype(np.float64))

    def estimate(self, moments: Floats) -> Gmm:
        base = self.base
        prior = np.column_stack(
            [np.ones(len(base.means)), base.means, base.variances + base.means**2]
        )
        _, means, variances = split_moments(moments + self.relevance * prior)
        weights = shares_within(moments[:, 0] + _LEAST_WEIGHT, base.bounds)
        return Gmm(base.bounds, weights, means, variances)


def _moved(base: Gmm, means: Floats, moments: Floats, stiffness: float) -> Gmm:
    """The monophones' variances, with these means and each context's own mixture weights.

    Much of a context's effect on a mixture is which of its Gaussians it favours.
    """
    weights = shares_within(moments[:, 0] + stiffness * base.weights, base.bounds)
    return replace(base, weights=weights, means=means)


def _counts_and_residuals(base: Gmm, moments: Floats) -> tuple[Floats, Floats]:
    """Each Gaussian's frames, and the sum of their offsets from its mean."""
    counts = moments[:, :1]
    return counts, moments[:, 1 : 1 + base.means.shape[1]] - counts * base.means


@stored
@dataclass(frozen=True)
class Interpolation:
    """mean = alpha * the monophone's + beta * the adjoining state's (Doherty, eq. 1)."""

    base: Gmm
    neighbours: Floats  # (states, features): the adjoining state's overall mean
    moving: Ints  # (states,), a mask: the others stay monophones
    stiffness: float  # the precision of the prior that holds (alpha, beta) to (1, 0)

    def _terms(self) -> Floats:
        return np.stack([self.base.means, self.neighbours[owners_of(self.base.bounds)]], axis=1)

    def weights(self, moments: Floats) -> Floats:
        """(alpha, beta) of each state: eq. 2, with each square weighed by frames over variance."""
        counts, residuals = _counts_and_residuals(self.base, moments)
        terms, starts = self._terms(), self.base.bounds[:-1]
        scaled = terms / self.base.variances[:, None]
        normal = np.add.reduceat(counts[:, :, None] * scaled @ transposed(terms), starts)
        pulls = np.add.reduceat(np.einsum("gkd,gd->gk", scaled, residuals), starts)
        ridge = self.stiffness * np.eye(2)
        weights: Floats = solve_each(normal + ridge, pulls) * self.moving[:, None] + (1, 0)
        return weights

    def estimate(self, moments: Floats) -> Gmm:
        weights = self.weights(moments)[owners_of(self.base.bounds)]
        return _moved(
            self.base, np.einsum("gk,gkd->gd", weights, self._terms()), moments, self.stiffness
        )


def extended(means: Floats) -> Floats:
    """[mu, 1], with mu scaled down so that one prior suits a transform's matrix and its offset."""
    return np.column_stack([means / np.sqrt(means.shape[1]), np.ones(len(means))])


def mllr_step(base: Gmm, rows: Ints, moments: Floats, stiffness: float) -> Floats:
    """The transform of these Gaussians, less the identity: new mean = mean + step @ extended(mean).

    It maximises the likelihood less stiffness * |step|^2 / 2. Without that prior, fewer Gaussians
    than features + 1 leave it singular (Doherty, 2.3). The smaller of two equal systems is solved.
    """
    means, variances, counts = base.means[rows], base.variances[rows], moments[:, :1]
    points = extended(means)
    precisions = (counts / variances).T[:, :, None]  # (features, gaussians, 1)
    pulls = ((moments[:, 1 : 1 + means.shape[1]] - counts * means) / variances).T
    if len(rows) < points.shape[1]:
        system = precisions * (points @ points.T) + stiffness * np.eye(len(rows))
        step: Floats = solve_each(system, pulls) @ points
        return step
    system = points.T @ (precisions * points) + stiffness * np.eye(points.shape[1])
    return solve_each(system, pulls @ points)


@stored
@dataclass(frozen=True)
class SharedTransforms:
    """One MLLR transform of the monophones' means for each cluster of states."""

    base: Gmm
    clusters: Ints  # (states,): -1 for a state that stays a monophone
    stiffness: float

    def estimate(self, moments: Floats) -> Gmm:
        means, clusters = self.base.means.copy(), self.clusters[owners_of(self.base.bounds)]
        for cluster in np.unique(clusters[clusters >= 0]):
            rows = np.flatnonzero(clusters == cluster)
            step = mllr_step(self.base, rows, moments[rows], self.stiffness)
            means[rows] += extended(means[rows]) @ step.T
        return _moved(self.base, means, moments, self.stiffness)


Rule = MapAdaptation | Interpolation | SharedTransforms
