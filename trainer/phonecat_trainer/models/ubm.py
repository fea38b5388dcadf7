"""The universal background model: the full-covariance Gaussians that all states share.

Its weights stay uniform, which spreads the frames evenly (Swetha, 3.4).
"""

from dataclasses import dataclass

import numpy as np

from phonecat.core.pack import Arrays
from phonecat_trainer.arrays import Floats, Ints, Update, group_sums, transposed
from phonecat_trainer.engine.archive import stored
from phonecat_trainer.models.clustering import cluster
from phonecat_trainer.models.gmm import LOG_TWO_PI, Gmm, diagonal_form, split_moments
from phonecat_trainer.models.quantise import quantised

_MOST_TO_CLUSTER = 1200  # the cost grows with its square
_SMOOTHING_FRAMES = 40.0
COVARIANCE_FLOOR = 0.02


@stored
@dataclass(frozen=True)
class Ubm:
    means: Floats  # (gaussians, features)
    covariances: Floats  # (gaussians, features, features)

    @property
    def variances(self) -> Floats:
        return np.diagonal(self.covariances, axis1=1, axis2=2)

    def arrays(self) -> Arrays:
        precisions = np.linalg.inv(self.covariances)
        linear = np.einsum("iab,ib->ia", precisions, self.means)
        offsets = log_normalisers(self.covariances) - (linear * self.means).sum(axis=1) / 2
        diagonal = diagonal_form(np.ones(len(self.means)), self.means, self.variances)
        return quantised("ubm_diagonal", *diagonal) | quantised(
            "ubm_full", quadratic_form(precisions, linear), offsets
        )

    def partition(self, classes: int) -> Ints:
        """Each Gaussian's class, by the same bottom-up clustering that made the Gaussians."""
        return cluster(_moments(np.ones(len(self.means)), self.means, self.variances), classes)


def log_normalisers(covariances: Floats) -> Floats:
    constants: Floats = np.linalg.slogdet(covariances)[1] + covariances.shape[-1] * LOG_TWO_PI
    return -constants / 2


def quadratic_form(precisions: Floats, linear: Floats) -> Floats:
    """Rows whose product with the scorer's pairs(x) is -x' P x / 2 + linear . x."""
    first, second = np.triu_indices(precisions.shape[-1])
    return np.hstack([precisions[:, first, second] * np.where(first == second, -0.5, -1), linear])


def covariance_objective(covariances: Floats, counts: Floats, scatters: Floats) -> float:
    """The log-likelihood of frames with these scatters about their means."""
    spread = (np.linalg.inv(covariances) * scatters).sum()
    return float(counts @ log_normalisers(covariances) - spread / 2)


def floored_covariances(counts: Floats, scatters: Floats) -> Floats:
    """The likeliest covariances with no eigenvalue under the floor."""
    values, vectors = np.linalg.eigh(scatters / counts[:, None, None])
    floored: Floats = vectors * np.maximum(values, COVARIANCE_FLOOR)[:, None] @ transposed(vectors)
    return floored


def _moments(counts: Floats, means: Floats, variances: Floats) -> Floats:
    return np.column_stack([counts, counts[:, None] * np.hstack([means, variances + means**2])])


def cluster_ubm(gmm: Gmm, counts: Floats, gaussians: int) -> Ubm:
    """Merges a GMM's Gaussians, within each state first if they are many, down to `gaussians`."""
    moments = _moments(counts + 1e-3, gmm.means, gmm.variances)
    share = min(max(_MOST_TO_CLUSTER, 3 * gaussians) / len(moments), 1)

    def merged(part: Floats, count: int) -> Floats:
        labels = cluster(part, count)
        return group_sums(part, labels, labels.max() + 1)

    states = np.split(moments, gmm.bounds[1:-1])
    moments = np.vstack([merged(part, max(round(share * len(part)), 1)) for part in states])
    _, means, variances = split_moments(merged(moments, gaussians))
    return Ubm(means, variances[:, :, None] * np.eye(means.shape[1]))


def update_ubm(ubm: Ubm, counts: Floats, sums: Floats, squares: Floats) -> Update[Ubm]:
    """From each Gaussian's count, sum of x and sum of x x'."""

    def scatters(means: Floats) -> Floats:
        cross = sums[:, :, None] * means[:, None]
        outer = means[:, :, None] * means[:, None]
        about: Floats = squares - cross - transposed(cross) + counts[:, None, None] * outer
        return about

    means = np.where(counts[:, None] > 1, sums / np.maximum(counts, 1)[:, None], ubm.means)
    totals = counts + _SMOOTHING_FRAMES
    made_up = _SMOOTHING_FRAMES * scatters(means).sum(axis=0) / counts.sum()
    updated = Ubm(means, floored_covariances(totals, scatters(means) + made_up))
    before, after = (
        covariance_objective(each.covariances, totals, scatters(each.means) + made_up)
        for each in (ubm, updated)
    )
    return Update(updated, after - before)
