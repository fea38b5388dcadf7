"""The diagonal systems: monophones, triphones on deltas, and triphones on LDA+MLLT."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from phonecat.core.acoustics import Acoustics, Frontend
from phonecat.core.posteriors import compute_posteriors, occupancies_of
from phonecat.language.phones import Tying
from phonecat_trainer.arrays import Floats, bounds_of
from phonecat_trainer.data.shards import SKIPPED, Shard, Shards, leading, take_turn
from phonecat_trainer.engine.archive import stored
from phonecat_trainer.engine.job import Job
from phonecat_trainer.models.features import Features
from phonecat_trainer.models.gmm import Gmm, GmmStats, mix_up, moments_of, update_gmm
from phonecat_trainer.models.lda import MlltStats, estimate_mllt
from phonecat_trainer.models.system import System
from phonecat_trainer.models.tree import ContextStats, grow_tree
from phonecat_trainer.stages.alignment import Trained, align, guess_alignment, self_loops
from phonecat_trainer.stages.features import lda_features
from phonecat_trainer.stages.lent_alignment import Lender, align_by_lender

_MLLT_FRAMES = 120_000
_GROWING_SHARE = 0.7  # of the iterations, after which the number of Gaussians stands


@stored
@dataclass(frozen=True)
class TreePlan:
    states: int
    least_frames: float  # in a state
    ask_position: bool


@stored
@dataclass(frozen=True)
class GmmPlan:
    gaussians: int
    least_frames: float  # for each Gaussian
    iterations: int
    realign: tuple[int, ...]  # before these iterations
    rotate: tuple[int, ...] = ()  # MLLT before these
    sample_frames: int | None = None  # per pass, but for the last


def accumulate_gmm(shard: Shard, store: Path, acoustics: Acoustics, tying: Tying) -> GmmStats:
    features, _ = shard.features(store, acoustics)
    occupancies = occupancies_of(shard.alignment.frame_states(tying))
    posteriors = compute_posteriors(acoustics, features, occupancies)
    return GmmStats.gather(features, posteriors, int(acoustics.arrays["first_unit"][0, -1]))


def _accumulate_mllt(shard: Shard, store: Path, acoustics: Acoustics, system: System) -> MlltStats:
    features, _ = shard.features(store, acoustics)
    occupancies = occupancies_of(shard.alignment.frame_states(system.tying))[::2].copy()
    posteriors = compute_posteriors(acoustics, features, occupancies, most=1)
    return MlltStats.gather(system.gmm, features, posteriors)


def accumulate_contexts(shard: Shard, store: Path, frontend: Frontend) -> ContextStats:
    alignment = shard.alignment
    moments = moments_of(shard.features(store, frontend)[0])
    moments = np.add.reduceat(moments, bounds_of(alignment.durations)[:-1])
    aligned = alignment.contexts[:, 0] != SKIPPED
    return ContextStats.pool(alignment.contexts[aligned], moments[aligned])


def build_tree(
    job: Job, features: Features, phones: tuple[str, ...], shards: Shards, plan: TreePlan
) -> Tying:
    stats = job.total(accumulate_contexts, shards, features.frontend())
    return grow_tree(stats, phones, plan.states, plan.least_frames, ask_position=plan.ask_position)


def _rotate(job: Job, system: System, shards: Shards) -> System:
    sample = leading(shards, 2 * _MLLT_FRAMES)
    rotation: Floats = estimate_mllt(
        job.total(_accumulate_mllt, sample, system.acoustics(), system)
    ).model
    gmm = replace(system.gmm, means=system.gmm.means @ rotation.T)
    return replace(system, features=system.features.then(rotation), densities=gmm)


def refine_gmm(job: Job, system: System, shards: Shards, plan: GmmPlan) -> Trained:
    """Viterbi training, with the Gaussians growing steadily in number."""
    first, likelihoods = len(system.gmm.weights), []
    growing = int(plan.iterations * _GROWING_SHARE)
    for iteration in job.progress.steps(plan.iterations):
        if iteration in plan.realign:
            shards = align(job, system, shards)
        if iteration in plan.rotate:
            system = _rotate(job, system, shards)
        stay = self_loops(system.tying, shards)
        last = iteration == plan.iterations - 1
        sample = shards if last else take_turn(shards, plan.sample_frames, iteration)
        stats = job.total(accumulate_gmm, sample, system.acoustics(), system.tying)
        gmm = update_gmm(system.gmm, stats).model
        if iteration < growing and plan.gaussians > first:
            total = first + (plan.gaussians - first) * (iteration + 1) // growing
            gmm = mix_up(gmm, stats.counts, total, plan.least_frames, seed=iteration)
        system = replace(system, densities=gmm, stay=stay)
        likelihoods.append(stats.log_likelihood / stats.counts.sum())
        job.progress.status(
            f"log-likelihood {likelihoods[-1]:.2f}, {system.tying.state_count} states, "
            f"{len(gmm.weights)} Gaussians"
        )
    return Trained(system, shards, tuple(likelihoods))


def flat_system(features: Features, tying: Tying) -> System:
    states = tying.state_count
    return System(features, tying, Gmm.flat(states, len(features.offset)), np.full(states, 0.5))


def train_monophones(
    job: Job,
    features: Features,
    phones: tuple[str, ...],
    shards: Shards,
    plan: GmmPlan,
    most_frames: int,
    lender: Lender | None = None,
) -> Trained:
    sample = leading(shards, most_frames)
    if lender:
        sample = align_by_lender(job, lender, sample, len(phones), features.analysis.pitch)
    else:
        sample = tuple(job.map(guess_alignment, sample))
    trained = refine_gmm(job, flat_system(features, Tying.monophone(phones)), sample, plan)
    return replace(trained, shards=align(job, trained.system, shards))


def train_triphones(
    job: Job,
    features: Features,
    phones: tuple[str, ...],
    shards: Shards,
    tree: TreePlan,
    plan: GmmPlan,
) -> Trained:
    tying = build_tree(job, features, phones, shards, tree)
    return refine_gmm(job, flat_system(features, tying), shards, plan)


def train_lda_mllt(
    job: Job, system: System, shards: Shards, dimensions: int, tree: TreePlan, plan: GmmPlan
) -> Trained:
    features = lda_features(job, system, shards, dimensions)
    return train_triphones(job, features, system.tying.phones, shards, tree, plan)
