"""The updates that SGMM and phone-CAT share. Each maximises the auxiliary function plus a prior."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from phonecat_trainer.arrays import (
    Floats,
    Ints,
    Update,
    bounds_of,
    choose_splits,
    group_sums,
    log_softmax,
    owners_of,
    share_out,
    shares_within,
    solve_each,
    split_signs,
    transposed,
)
from phonecat_trainer.engine.archive import stored
from phonecat_trainer.models.projections import ProjectionObjective, update_projections
from phonecat_trainer.models.subspace import SubspaceModel, outer_rows
from phonecat_trainer.models.subspace_stats import SubspaceStats
from phonecat_trainer.models.ubm import covariance_objective, floored_covariances

_RIDGE = 1e-3  # shortens steps in directions that the data leave open; moves no optimum
_HALVINGS = 8
_WEIGHT_STEPS = 3
_SPLIT_SIZE = 0.1


@stored
@dataclass(frozen=True)
class Smoothing:
    """The strength of each prior, in frames."""

    vectors: float = 0.0
    projections: float = 0.0
    weights: float = 0.0
    covariances: float = 0.0


@dataclass(frozen=True)
class Priors:
    frames: Smoothing
    families: Ints  # (states,): a substate is drawn to the mean vector of its state's family
    anchor: SubspaceModel  # M_i and w_i are drawn to this model's
    borrowed: bool = False  # so is Sigma_i, rather than to the average covariance


def update_vectors(
    model: SubspaceModel, stats: SubspaceStats, priors: Priors, weight_counts: Floats
) -> Update[SubspaceModel]:
    """A Newton step on each v_u, halved until it gains (Swetha, 3.7.3)."""
    vectors, weights = model.vectors, model.weight_projections
    subspace = vectors.shape[1]
    frame_projections = model.frame_projections()
    per_gaussian = (frame_projections @ model.projections).reshape(len(weights), -1)
    curvatures = (stats.counts.T @ per_gaussian).reshape(-1, subspace, subspace)
    linear = stats.projected_sums(frame_projections)

    occupancy = stats.counts.sum(axis=0)
    families = priors.families[owners_of(model.bounds)]
    masses = occupancy + 1e-6
    centres = group_sums(vectors, families, families.max() + 1, weights=masses)
    centres = centres[families] / np.bincount(families, masses)[families, None]
    prior = priors.frames.vectors * curvatures.sum(axis=0) / occupancy.sum()
    curvatures += prior
    linear += centres @ prior

    counts = weight_counts.T

    def objective(candidates: Floats, rows: Ints | slice) -> Floats:
        pull = (curvatures[rows] @ candidates[:, :, None])[:, :, 0]
        means = (candidates * (linear[rows] - pull / 2)).sum(axis=1)
        values: Floats = means + (counts[rows] * log_softmax(candidates @ weights.T)).sum(axis=1)
        return values

    shares = np.exp(model.log_weights())
    totals = counts.sum(axis=1, keepdims=True)
    gradients = linear - (curvatures @ vectors[:, :, None])[:, :, 0]
    gradients += (counts - totals * shares) @ weights
    expected = shares @ weights
    hessians = (totals * shares) @ outer_rows(weights) - totals * outer_rows(expected)
    hessians = hessians.reshape(curvatures.shape) + curvatures + _RIDGE * np.eye(subspace)
    steps = solve_each(hessians, gradients)

    before = objective(vectors, slice(None))
    after = objective(vectors + steps, slice(None))
    for _ in range(_HALVINGS):
        worse = np.flatnonzero(after < before)
        steps[worse] /= 2
        after[worse] = objective(vectors[worse] + steps[worse], worse)
    better = after > before
    updated = replace(model, vectors=vectors + steps * better[:, None])
    return Update(updated, float((after - before)[better].sum()))


def _climb(objective: Callable[[Floats], float], start: Floats, step: Floats) -> Floats:
    before = objective(start)
    for _ in range(_HALVINGS):
        if objective(start + step) > before:
            moved: Floats = start + step
            return moved
        step = step / 2
    return start


def update_weight_projections(
    model: SubspaceModel, counts: Floats, priors: Priors, steps: int = _WEIGHT_STEPS
) -> Update[SubspaceModel]:
    """Newton steps on all w_i at once, with the cautious curvature of Swetha, 3.5.2."""
    vectors = model.vectors
    subspace = vectors.shape[1]
    totals = counts.sum(axis=0)
    prior = priors.frames.weights * (vectors.T * totals) @ vectors / totals.sum()
    centres = priors.anchor.weight_projections

    def objective(weights: Floats) -> float:
        likelihood = (counts.T * log_softmax(vectors @ weights.T)).sum()
        return float(likelihood - ((weights - centres) @ prior * (weights - centres)).sum() / 2)

    def expected_counts(weights: Floats) -> Floats:
        expected: Floats = np.exp(log_softmax(vectors @ weights.T)).T * totals
        return expected

    weights = model.weight_projections
    hessians = np.maximum(counts, expected_counts(weights)) @ outer_rows(vectors)
    hessians = hessians.reshape(-1, subspace, subspace) + prior + _RIDGE * np.eye(subspace)
    for _ in range(steps):
        gradients = (counts - expected_counts(weights)) @ vectors - (weights - centres) @ prior
        weights = _climb(objective, weights, solve_each(hessians, gradients))
    gain = objective(weights) - objective(model.weight_projections)
    return Update(replace(model, weight_projections=weights), gain)


def residual_scatters(model: SubspaceModel, stats: SubspaceStats) -> Floats:
    """Each Gaussian's scatter about the substates' means (Manohar et al., eq. 17)."""
    projections = model.projections
    cross = stats.cross_moments(model.vectors) @ transposed(projections)
    means = projections @ stats.vector_moments(model.vectors) @ transposed(projections)
    scatters: Floats = stats.squares - cross - transposed(cross) + means
    return scatters


def update_covariances(
    model: SubspaceModel, counts: Floats, scatters: Floats, priors: Priors
) -> Update[SubspaceModel]:
    frames = max(priors.frames.covariances, _RIDGE)
    centres = priors.anchor.covariances if priors.borrowed else scatters.sum(axis=0) / counts.sum()
    counts, scatters = counts + frames, scatters + frames * centres
    covariances = floored_covariances(counts, scatters)
    before = covariance_objective(model.covariances, counts, scatters)
    gain = covariance_objective(covariances, counts, scatters) - before
    return Update(replace(model, covariances=covariances), gain)


def update_substate_weights(model: SubspaceModel, counts: Floats) -> Update[SubspaceModel]:
    """Each substate's share of its own state's frames, with one frame added to each."""
    masses = counts.sum(axis=0) + 1
    weights = shares_within(masses, model.bounds)
    gain = float(masses @ np.log(weights / model.substate_weights))
    return Update(replace(model, substate_weights=weights), gain)


def update_all(
    model: SubspaceModel, stats: SubspaceStats, priors: Priors, rounds: int
) -> Update[SubspaceModel]:
    """One M step. The updates run in turn, each on the result of the last."""
    gain = 0.0

    def take(update: Update[SubspaceModel]) -> SubspaceModel:
        nonlocal gain
        gain += update.gain
        return update.model

    centres, frames = priors.anchor.projections, priors.frames.projections
    for _ in range(rounds):
        objective = ProjectionObjective.of(model, stats, centres, frames)
        model = take(update_projections(model, objective))
        model = take(update_vectors(model, stats, priors, stats.counts))
        model = take(update_weight_projections(model, stats.counts, priors))
    scatters = residual_scatters(model, stats)
    model = take(update_covariances(model, stats.counts.sum(axis=1), scatters, priors))
    model = take(update_substate_weights(model, stats.counts))
    return Update(model, gain)


def split_substates(
    model: SubspaceModel, counts: Floats, total: int, least_count: float
) -> SubspaceModel:
    """Mixing up (Swetha, 3.7.6): the halves move apart by a tenth of a standard deviation."""
    occupancy = counts.sum(axis=0)
    targets = share_out(total, np.add.reduceat(occupancy, model.bounds[:-1]), least_count)
    copies = choose_splits(model.bounds, occupancy, targets)
    shares = counts.sum(axis=1) / counts.sum()
    curvature = np.tensordot(shares, model.frame_projections() @ model.projections, 1)
    root = np.linalg.cholesky(curvature + _RIDGE * np.eye(len(curvature)))
    noise = np.random.default_rng(total).normal(size=model.vectors.shape)
    shifts = np.repeat(_SPLIT_SIZE * np.linalg.solve(root.T, noise.T).T, copies, axis=0)
    return replace(
        model,
        bounds=bounds_of(copies)[model.bounds],
        vectors=np.repeat(model.vectors, copies, axis=0) + split_signs(copies)[:, None] * shifts,
        substate_weights=np.repeat(model.substate_weights / copies, copies),
    )
