"""LDA over spliced frames, and MLLT, the rotation that best suits diagonal Gaussians."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from phonecat.core.posteriors import Posteriors
from phonecat_trainer.arrays import Additive, Floats, Ints, Update, group_sums
from phonecat_trainer.models.gmm import Gmm

_RIDGE = 1e-6
_LEAST_FRAMES = 10  # for each feature, or MLLT has too little to go on


@dataclass
class LdaStats(Additive):
    counts: Floats  # (classes,)
    sums: Floats  # (classes, window)
    scatter: Floats  # (window, window)

    @classmethod
    def gather(cls, windows: Floats, classes: Ints, count: int) -> "LdaStats":
        frames = windows.astype(np.float64)
        counts = np.bincount(classes, minlength=count).astype(np.float64)
        return cls(counts, group_sums(frames, classes, count), frames.T @ frames)

    def mean_and_covariance(self) -> tuple[Floats, Floats]:
        mean = self.sums.sum(axis=0) / self.counts.sum()
        return mean, self.scatter / self.counts.sum() - np.outer(mean, mean)


def estimate_lda(stats: LdaStats, features: int) -> tuple[Floats, Floats]:
    """The most telling directions, scaled to unit variance within a class, and the global mean."""
    mean, total = stats.mean_and_covariance()
    class_means = stats.sums / np.maximum(stats.counts, 1)[:, None]
    between = class_means.T @ stats.sums / stats.counts.sum() - np.outer(mean, mean)
    within = total - between + _RIDGE * np.trace(total) / len(mean) * np.eye(len(mean))
    _, directions = linalg.eigh(between, within)
    return directions[:, ::-1][:, :features].T, mean


@dataclass
class MlltStats(Additive):
    count: float
    scatters: Floats  # G_d = sum (x - mu)(x - mu)' / sigma_d^2: (features, features, features)

    @classmethod
    def gather(cls, gmm: Gmm, features: Floats, posteriors: Posteriors) -> "MlltStats":
        residuals = features[posteriors.frames] - gmm.means.astype(np.float32)[posteriors.units]
        scales = np.sqrt(
            posteriors.weights / gmm.variances.T.astype(np.float32)[:, posteriors.units]
        )
        weighted = (residuals * scale[:, None] for scale in scales)
        scatters = np.array([rows.T @ rows for rows in weighted], np.float64)
        return cls(float(posteriors.weights.sum(dtype=np.float64)), scatters)


def mllt_objective(rotation: Floats, stats: MlltStats) -> float:
    spread = np.einsum("da,dab,db->", rotation, stats.scatters, rotation)
    return float(stats.count * np.linalg.slogdet(rotation)[1] - spread / 2)


def estimate_mllt(stats: MlltStats, sweeps: int = 20) -> Update[Floats]:
    """Row by row: a_d = c_d G_d^-1 sqrt(count / (c_d G_d^-1 c_d')), with c_d the cofactors."""
    identity = np.eye(len(stats.scatters))
    if stats.count < _LEAST_FRAMES * len(identity):
        return Update(identity, 0.0)
    inverses = np.linalg.inv(stats.scatters + _RIDGE * stats.count * identity)
    rotation = identity.copy()
    for _ in range(sweeps):
        for row, inverse in enumerate(inverses):
            cofactors = np.linalg.solve(rotation, identity[row])
            direction = inverse @ cofactors
            rotation[row] = direction * np.sqrt(stats.count / (direction @ cofactors))
    return Update(rotation, mllt_objective(rotation, stats) - mllt_objective(identity, stats))
