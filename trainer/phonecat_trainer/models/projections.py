"""Estimating M_i: freely for an SGMM, or through cluster transforms for phone-CAT."""

from dataclasses import dataclass, replace

import numpy as np

from phonecat_trainer.arrays import Floats, Ints, Update, solve_each, transposed
from phonecat_trainer.models.subspace import ClusterTransforms, SubspaceModel
from phonecat_trainer.models.subspace_stats import SubspaceStats

_RIDGE = 1e-2
_CONJUGATE_STEPS = 12
_LEAST_SINGULAR_VALUE = 1e-3  # relative to the largest


@dataclass(frozen=True)
class ProjectionObjective:
    """sum_i tr(Sigma_i^-1 (K_i - M_i G_i / 2) M_i'), with the prior folded into G and K."""

    precisions: Floats  # (gaussians, features, features)
    moments: Floats  # G_i: (gaussians, subspace, subspace)
    cross: Floats  # K_i: (gaussians, features, subspace)

    @classmethod
    def of(
        cls, model: SubspaceModel, stats: SubspaceStats, centres: Floats, frames: float
    ) -> "ProjectionObjective":
        """The prior is `frames` typical frames that lie exactly on the means of `centres`.

        For phone-CAT, `centres` are what identity transforms give.
        """
        moments = stats.vector_moments(model.vectors)
        prior = frames * moments.sum(axis=0) / stats.counts.sum()
        ridge = _RIDGE * np.eye(len(prior))  # towards where M_i is now, so it moves no optimum
        cross = stats.cross_moments(model.vectors) + centres @ prior + model.projections @ ridge
        return cls(np.linalg.inv(model.covariances), moments + prior + ridge, cross)

    def value(self, projections: Floats) -> float:
        pull = self.precisions @ (self.cross - projections @ self.moments / 2)
        return float((pull * projections).sum())

    def gradient(self, projections: Floats) -> Floats:
        gradient: Floats = self.precisions @ (self.cross - projections @ self.moments)
        return gradient

    def part(self, gaussians: Ints) -> "ProjectionObjective":
        return ProjectionObjective(
            self.precisions[gaussians], self.moments[gaussians], self.cross[gaussians]
        )


def update_projections(
    model: SubspaceModel, objective: ProjectionObjective
) -> Update[SubspaceModel]:
    if model.clusters is None:  # M_i G_i = K_i
        solved = np.linalg.solve(objective.moments, transposed(objective.cross))
        updated = replace(model, projections=transposed(solved))
    else:
        clusters = update_canonical_means(update_transforms(model.clusters, objective), objective)
        updated = replace(model, clusters=clusters, projections=clusters.projections())
    gain = objective.value(updated.projections) - objective.value(model.projections)
    return Update(updated, gain)


def update_transforms(
    clusters: ClusterTransforms, objective: ProjectionObjective
) -> ClusterTransforms:
    """All the transforms of a class together, in place of the paper's Algorithm 1.

    The extended means of a class are U s V'. Its M_i can move only within the columns of U, so the
    search runs there. Directions that the means do not span keep their value, the identity's.
    """
    transforms = clusters.transforms.copy()
    projections, means = clusters.projections(), clusters.extended_means
    for index, transform in enumerate(transforms):
        members = np.flatnonzero(clusters.classes == index)
        basis, values, directions = np.linalg.svd(means[members], full_matrices=False)
        rank = int((values > _LEAST_SINGULAR_VALUE * values[0]).sum())
        part = objective.part(members)
        step = _conjugate_gradients(part, basis[:, :rank], part.gradient(projections[members]))
        transform += np.tensordot(step, directions[:rank] / values[:rank, None], (0, 0))
    return replace(clusters, transforms=transforms)


def _conjugate_gradients(objective: ProjectionObjective, basis: Floats, gradient: Floats) -> Floats:
    """The best step within `basis`. Every iteration gains.

    The preconditioner is the free update of each M_i, which is exact when `basis` is square.
    """
    covariances = np.linalg.inv(objective.precisions)
    inverse_moments = np.linalg.inv(objective.moments)

    def through(left: Floats, right: Floats, step: Floats) -> Floats:
        return np.tensordot(basis.T, left @ np.tensordot(basis, step, 1) @ right, 1)

    residual = np.tensordot(basis.T, gradient, 1)
    step, direction = np.zeros_like(residual), np.zeros_like(residual)
    last_size = 1.0
    for _ in range(_CONJUGATE_STEPS):
        eased = through(covariances, inverse_moments, residual)
        size = float((residual * eased).sum())
        if size < 1e-9:
            break
        direction = eased + size / last_size * direction
        pushed = through(objective.precisions, objective.moments, direction)
        length = size / (direction * pushed).sum()
        step += length * direction
        residual = residual - length * pushed
        last_size = size
    return step


def update_canonical_means(
    clusters: ClusterTransforms, objective: ProjectionObjective
) -> ClusterTransforms:
    """Manohar et al., eq. 16, with Sigma_i^-1 in its first factor, as a step from the old mean."""
    means = clusters.canonical_means
    features = means.shape[1]
    gradients = objective.gradient(clusters.projections())
    slopes, hessians = np.empty_like(means), np.empty((len(means), features, features))
    for gaussian, index in enumerate(clusters.classes):
        matrices = np.ascontiguousarray(
            clusters.transforms[index, :, :, :-1]
        )  # A_p: (row, p, column)
        flat = matrices.reshape(-1, features)
        mixed = (objective.moments[gaussian] @ matrices).reshape(features, -1)
        hessians[gaussian] = flat.T @ (objective.precisions[gaussian] @ mixed).reshape(flat.shape)
        slopes[gaussian] = gradients[gaussian].ravel() @ flat
    steps = solve_each(hessians + _RIDGE * np.eye(features), slopes)
    return replace(clusters, canonical_means=means + steps)
