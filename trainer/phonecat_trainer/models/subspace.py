"""The one model form behind SGMM and phone-CAT.

Substate u has the means M_i v_u, the weights softmax_i(w_i . v_u) and the shared covariances
Sigma_i. An SGMM estimates each M_i freely; phone-CAT builds it from `ClusterTransforms`.
"""

from dataclasses import dataclass

import numpy as np

from phonecat.core.pack import Arrays
from phonecat_trainer.arrays import Floats, Ints, log_softmax, transposed
from phonecat_trainer.engine.archive import stored
from phonecat_trainer.models.quantise import LANES, number, padded, quantised
from phonecat_trainer.models.ubm import Ubm, log_normalisers, quadratic_form

SHORTLIST = 16


@stored
@dataclass(frozen=True)
class ClusterTransforms:
    """Phone-CAT: column p of M_i is W_pq [mu_i; 1], where q is the class of Gaussian i."""

    names: tuple[str, ...]  # of the clusters
    canonical_means: Floats  # mu_i: (gaussians, features)
    classes: Ints  # (gaussians,)
    transforms: Floats  # W_pq: (classes, features, clusters, features + 1)

    @property
    def extended_means(self) -> Floats:
        return np.hstack([self.canonical_means, np.ones((len(self.classes), 1))])

    def projections(self) -> Floats:
        means = self.extended_means
        projections = np.empty((len(means), *self.transforms.shape[1:3]))
        for index, transform in enumerate(self.transforms):
            members = self.classes == index
            projections[members] = np.tensordot(means[members], transform, (1, 2))
        return projections


@stored
@dataclass(frozen=True)
class SubspaceModel:
    ubm: Ubm  # selects the Gaussians
    projections: Floats  # M_i: (gaussians, features, subspace)
    weight_projections: Floats  # w_i: (gaussians, subspace)
    covariances: Floats  # Sigma_i: (gaussians, features, features)
    bounds: Ints  # (states + 1,): each state's run of substates
    vectors: Floats  # v_u: (substates, subspace)
    substate_weights: Floats  # c_u: (substates,)
    clusters: ClusterTransforms | None = None

    @classmethod
    def _like_ubm(
        cls, ubm: Ubm, projections: Floats, vectors: Floats, clusters: ClusterTransforms | None
    ) -> "SubspaceModel":
        states, subspace = vectors.shape
        weights = np.zeros((len(ubm.means), subspace))
        bounds = np.arange(states + 1)
        return cls(
            ubm, projections, weights, ubm.covariances, bounds, vectors, np.ones(states), clusters
        )

    @classmethod
    def sgmm(cls, ubm: Ubm, states: int, subspace: int) -> "SubspaceModel":
        """Every state equals the UBM. M_i is mu_i, then the directions the means spread in most."""
        gaussians, features = ubm.means.shape
        whitener = np.linalg.cholesky(ubm.covariances.mean(axis=0))
        white = np.linalg.solve(whitener, (ubm.means - ubm.means.mean(axis=0)).T)
        directions = whitener @ np.linalg.eigh(white @ white.T)[1][:, ::-1][:, : subspace - 1]
        shared = np.broadcast_to(directions, (gaussians, features, subspace - 1))
        projections = np.concatenate([ubm.means[:, :, None], shared], axis=2)
        return cls._like_ubm(ubm, projections, np.eye(subspace)[[0] * states], None)

    @classmethod
    def phonecat(
        cls, ubm: Ubm, names: tuple[str, ...], state_clusters: Ints, classes: Ints
    ) -> "SubspaceModel":
        """Every state equals the UBM and weighs one cluster (Manohar et al., eq. 9-13)."""
        features = ubm.means.shape[1]
        identity = np.eye(features, features + 1)[None, :, None]
        transforms = np.tile(identity, (classes.max() + 1, 1, len(names), 1))
        clusters = ClusterTransforms(names, ubm.means, classes, transforms)
        vectors = np.eye(len(names))[state_clusters]
        return cls._like_ubm(ubm, clusters.projections(), vectors, clusters)

    language_weight = 13.0

    @property
    def kind(self) -> str:
        return "phonecat" if self.clusters else "sgmm"

    def sizes(self) -> dict[str, int]:
        gaussians, _, subspace = self.projections.shape
        classes = {"transform_classes": len(self.clusters.transforms)} if self.clusters else {}
        return {
            "gaussians": gaussians,
            "substates": len(self.vectors),
            "subspace": subspace,
        } | classes

    def state_means(self) -> Floats:
        means = np.zeros(1)
        for shares, projection in zip(np.exp(self.log_weights()).T, self.projections, strict=True):
            means = means + (shares[:, None] * self.vectors) @ projection.T
        return np.add.reduceat(self.substate_weights[:, None] * means, self.bounds[:-1])

    def parameter_counts(self) -> dict[str, int]:
        """As in Table 1 of Manohar et al., which leaves out the UBM."""
        gaussians, features, _ = self.projections.shape
        means = self.projections.size
        if self.clusters:
            means = self.clusters.canonical_means.size + self.clusters.transforms.size
        covariances = gaussians * features * (features + 1) // 2
        free_weights = len(self.vectors) - (len(self.bounds) - 1)
        return {
            "state": self.vectors.size + free_weights,
            "shared": means + covariances + self.weight_projections.size,
        }

    def log_weights(self) -> Floats:
        """log w_ui: (substates, gaussians)."""
        return log_softmax(self.vectors @ self.weight_projections.T)

    def frame_projections(self) -> Floats:
        """M_i' Sigma_i^-1: (gaussians, subspace, features)."""
        return transposed(np.linalg.solve(self.covariances, self.projections))

    def normalisers(self) -> Floats:
        """n_ui, the part of the log-density that is free of x: (substates, gaussians)."""
        curvatures = (self.frame_projections() @ self.projections).reshape(
            len(self.projections), -1
        )
        normalisers: Floats = self.log_weights() + np.log(self.substate_weights)[:, None]
        normalisers += (
            log_normalisers(self.covariances) - outer_rows(self.vectors) @ curvatures.T / 2
        )
        return normalisers

    def arrays(self) -> Arrays:
        gaussians, features, _ = self.projections.shape
        frame_projections, normalisers = self.frame_projections(), self.normalisers()
        middles = (normalisers.max(axis=1) + normalisers.min(axis=1)) / 2
        precisions = quadratic_form(
            np.linalg.inv(self.covariances), np.zeros((gaussians, features))
        )
        return {
            **self.ubm.arrays(),
            "shortlist": number(min(SHORTLIST, gaussians)),
            "selected": number(min(LANES, gaussians)),
            **quantised("precisions", precisions),
            **quantised("projections", padded(frame_projections, axis=1).reshape(-1, features)),
            **quantised("vectors", self.vectors),
            **quantised("normalisers", normalisers - middles[:, None], middles),
        }


def outer_rows(vectors: Floats) -> Floats:
    """v v' of each row, flattened, so that sums and quadratic forms become matrix products."""
    outer: Floats = vectors[:, :, None] * vectors[:, None]
    return outer.reshape(len(vectors), -1)
