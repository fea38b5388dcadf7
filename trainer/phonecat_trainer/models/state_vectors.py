"""States as short vectors (Bouallegue et al.): state s has the means m + U x_s, with x_s ~ N(0, I).

Equations 6 and 10 are misprinted there. Each state is centred with its own counts, and its count
multiplies the whole of L_s^-1 + x_s x_s'.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from phonecat_trainer.arrays import Floats, Update, transposed
from phonecat_trainer.models.gmm import Gmm

_BLOCK = 512  # states, each with a matrix of rank x rank
_RIDGE = 1e-6  # for a Gaussian that no state uses


@dataclass(frozen=True)
class FactorStats:
    """Each state's frames against the UBM, in units of the UBM's deviations."""

    counts: Floats  # N_s: (states, gaussians)
    offsets: Floats  # X_s - N_s m: (states, gaussians, features)

    @classmethod
    def centred(cls, ubm: Gmm, counts: Floats, sums: Floats) -> "FactorStats":
        offsets = sums - counts[:, :, None] * ubm.means.astype(sums.dtype)
        offsets /= np.sqrt(ubm.variances)
        return cls(counts, offsets)

    def blocks(self) -> Iterator[tuple[Floats, Floats]]:
        for start in range(0, len(self.counts), _BLOCK):
            rows = slice(start, start + _BLOCK)
            counts = self.counts[rows].astype(np.float64)
            yield counts, self.offsets[rows].astype(np.float64).reshape(len(counts), -1)


@dataclass(frozen=True)
class Variability:
    matrix: Floats  # U, in the UBM's deviations: (gaussians, features, rank)

    @classmethod
    def start(cls, gaussians: int, features: int, rank: int) -> "Variability":
        """Every Gaussian moves alike, which is most of the truth, but for a little noise."""
        noise = np.random.default_rng(0).normal(size=(gaussians, features, rank))
        return cls(0.2 * np.eye(features, rank) + 0.01 * noise)

    def _posteriors(self, stats: FactorStats) -> Iterator[tuple[Floats, Floats, Floats, Floats]]:
        """By blocks of states: the counts, the offsets, L_s and B_s (eq. 7)."""
        gaussians, _, rank = self.matrix.shape
        curvatures = (transposed(self.matrix) @ self.matrix).reshape(gaussians, -1)
        for counts, offsets in stats.blocks():
            precisions = (counts @ curvatures).reshape(-1, rank, rank) + np.eye(rank)
            yield counts, offsets, precisions, offsets @ self.matrix.reshape(-1, rank)

    def vectors(self, stats: FactorStats) -> Floats:
        """x_s (eq. 8): (states, rank)."""
        solved = [
            np.linalg.solve(precisions, pulls[:, :, None])[:, :, 0]
            for _, _, precisions, pulls in self._posteriors(stats)
        ]
        return np.vstack([np.empty((0, self.matrix.shape[2])), *solved])

    def improved(self, stats: FactorStats) -> Update["Variability"]:
        """One step of EM (eq. 9). The gain is that of the model before the step, over the UBM."""
        gaussians, features, rank = self.matrix.shape
        moments, cross = np.zeros((gaussians, rank * rank)), np.zeros((gaussians * features, rank))
        spread, gain = np.zeros((rank, rank)), 0.0
        for counts, offsets, precisions, pulls in self._posteriors(stats):
            seconds = np.linalg.inv(precisions)
            vectors = np.einsum("sab,sb->sa", seconds, pulls)
            seconds += vectors[:, :, None] * vectors[:, None]
            moments += counts.T @ seconds.reshape(len(counts), -1)
            cross += offsets.T @ vectors
            spread += seconds.sum(axis=0)
            gain += ((vectors * pulls).sum() - np.linalg.slogdet(precisions)[1].sum()) / 2
        moments = moments.reshape(-1, rank, rank) + _RIDGE * np.eye(rank)
        solved = np.linalg.solve(moments, transposed(cross.reshape(self.matrix.shape)))
        # Rescaled so that the vectors are N(0, I) again, which saves tens of steps.
        matrix = transposed(solved) @ np.linalg.cholesky(spread / len(stats.counts))
        return Update(Variability(matrix), gain)

    def metric(self, weights: Floats) -> Floats:
        """Between vectors times this, half a squared distance is a frame's loss in nats."""
        curvature = np.einsum("g,gda,gdb->ab", weights, self.matrix, self.matrix, optimize=True)
        values, directions = np.linalg.eigh(curvature)
        scaled: Floats = directions * np.sqrt(np.maximum(values, 0))
        return scaled


def train_variability(stats: FactorStats, rank: int, iterations: int = 6) -> Variability:
    _, gaussians, features = stats.offsets.shape
    variability = Variability.start(gaussians, features, rank)
    for _ in range(iterations if len(stats.counts) else 0):
        variability = variability.improved(stats).model
    return variability
