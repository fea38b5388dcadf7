"""The UBM, and maximum-likelihood training of an SGMM or a phone-CAT model."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from phonecat.core.acoustics import Acoustics
from phonecat.core.posteriors import compute_posteriors, occupancies_of
from phonecat.language.phones import PHONE_STATES, SILENCE_STATES, Tying
from phonecat_trainer.arrays import Ints, owners_of
from phonecat_trainer.data.shards import SKIPPED, Shard, Shards, leading, take_turn
from phonecat_trainer.engine.archive import stored
from phonecat_trainer.engine.job import Job
from phonecat_trainer.models.subspace import SubspaceModel
from phonecat_trainer.models.subspace_stats import ShardStats, SubspaceStats
from phonecat_trainer.models.subspace_updates import Priors, Smoothing, split_substates, update_all
from phonecat_trainer.models.system import System
from phonecat_trainer.models.tree import state_roots
from phonecat_trainer.models.ubm import Ubm, cluster_ubm, update_ubm
from phonecat_trainer.stages.alignment import Trained, align, self_loops, state_occupancy

_UBM_ITERATIONS = 5
_UBM_FRAMES_PER_GAUSSIAN = 3000
_UBM_SILENCE_WEIGHT = 0.3


@stored
@dataclass(frozen=True)
class SubspacePlan:
    iterations: int
    smoothing: Smoothing
    realign: tuple[int, ...] = ()  # before these iterations
    substates: int = 0  # the total to mix up to, after the first iteration
    least_frames: float = 0  # for each substate
    rounds: int = 1  # of updates on the statistics of one pass
    sample_frames: int | None = None  # per pass, but for the last
    update_ubm: bool = False  # Swetha, 3.7.7
    borrowed: bool = False  # the start is another run's model


def gather_subspace(acoustics: Acoustics, features: Ints, occupancies: Ints) -> ShardStats:
    posteriors = compute_posteriors(acoustics, features, occupancies)
    gaussians = len(acoustics.arrays["ubm_full.values"])
    return ShardStats.gather(
        features, posteriors, gaussians, len(acoustics.arrays["vectors.values"])
    )


def accumulate_subspace(
    shard: Shard, store: Path, acoustics: Acoustics, tying: Tying
) -> ShardStats:
    occupancies = occupancies_of(shard.alignment.frame_states(tying))
    return gather_subspace(acoustics, shard.features(store, acoustics)[0], occupancies)


def _accumulate_ubm(shard: Shard, store: Path, acoustics: Acoustics) -> ShardStats:
    phones = shard.alignment.frame_contexts()[:, 0]
    weights = np.where(phones == 0, _UBM_SILENCE_WEIGHT, 1)
    occupancies = occupancies_of(np.where(phones == SKIPPED, SKIPPED, 0), weights)
    return gather_subspace(acoustics, shard.features(store, acoustics)[0], occupancies)


def sum_subspace(model: SubspaceModel, parts: Iterable[ShardStats]) -> SubspaceStats:
    stats = SubspaceStats.empty(model)
    for part in parts:
        stats.add(part)
    return stats


def _refit_ubm(ubm: Ubm, stats: SubspaceStats) -> Ubm:
    sums = stats.sums.sum(axis=1, dtype=np.float64)
    return update_ubm(ubm, stats.counts.sum(axis=1), sums, stats.squares).model


def train_ubm(job: Job, system: System, shards: Shards, gaussians: int) -> Ubm:
    """The UBM is trained as a subspace model of one state, so the same scorer serves."""
    occupancy = state_occupancy(system.tying, shards)[0]
    occupancy[:SILENCE_STATES] *= _UBM_SILENCE_WEIGHT
    gmm = system.gmm
    ubm = cluster_ubm(gmm, gmm.weights * occupancy[owners_of(gmm.bounds)], gaussians)
    sample = leading(shards, _UBM_FRAMES_PER_GAUSSIAN * gaussians)
    for _ in job.progress.steps(_UBM_ITERATIONS):
        model = SubspaceModel.sgmm(ubm, states=1, subspace=1)
        acoustics = replace(system, densities=model, stay=np.full(1, 0.5)).acoustics()
        stats = sum_subspace(model, job.map(_accumulate_ubm, sample, acoustics))
        ubm = _refit_ubm(ubm, stats)
        likelihood = stats.log_likelihood / stats.counts.sum()
        job.progress.status(f"log-likelihood {likelihood:.2f}, {len(ubm.means)} Gaussians")
    return ubm


def state_families(tying: Tying) -> Ints:
    """States of one phone and HMM state are a family."""
    families: Ints = state_roots(tying) @ [max(PHONE_STATES, SILENCE_STATES), 1]
    return families


def train_subspace(
    job: Job, system: System, shards: Shards, start: SubspaceModel, plan: SubspacePlan
) -> Trained:
    """EM from `system`. The priors hold the shared parameters near those of `start`."""
    priors = Priors(plan.smoothing, state_families(system.tying), start, plan.borrowed)
    model, likelihoods, counts = system.subspace, [], None
    for iteration in job.progress.steps(plan.iterations):
        if iteration in plan.realign:
            shards = align(job, system, shards)
        if counts is not None and iteration == 1 and plan.substates:
            model = split_substates(model, counts, plan.substates, plan.least_frames)
        last = iteration == plan.iterations - 1
        sample = shards if last else take_turn(shards, plan.sample_frames, iteration)
        acoustics = replace(system, densities=model).acoustics()
        stats = sum_subspace(model, job.map(accumulate_subspace, sample, acoustics, system.tying))
        model = update_all(model, stats, priors, plan.rounds).model
        if plan.update_ubm:
            model = replace(model, ubm=_refit_ubm(model.ubm, stats))
        system = replace(system, densities=model, stay=self_loops(system.tying, shards))
        counts = stats.counts * sum(s.frames for s in shards) / sum(s.frames for s in sample)
        likelihoods.append(stats.log_likelihood / stats.counts.sum())
        job.progress.status(
            f"log-likelihood {likelihoods[-1]:.2f}, {system.tying.state_count} states, "
            f"{len(model.vectors)} substates"
        )
        del stats  # the largest thing in memory
    return Trained(system, shards, tuple(likelihoods))
