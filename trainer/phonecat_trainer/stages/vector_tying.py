"""Tying states by k-means on their vectors, and the GMMs that Bouallegue et al. build on it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from phonecat.core.acoustics import Acoustics
from phonecat.phones import PHONE, SILENCE_STATES, Tying
from phonecat_trainer.arrays import Floats, group_sums, owners_of
from phonecat_trainer.data.shards import SKIPPED, Shard, Shards, leading, tied_states
from phonecat_trainer.engine.job import Job
from phonecat_trainer.models.derived import MapAdaptation
from phonecat_trainer.models.gmm import Gmm, GmmStats, update_gmm
from phonecat_trainer.models.kmeans import kmeans
from phonecat_trainer.models.placement import K, Census, ContextRegression, root_count
from phonecat_trainer.models.posteriors import compute_posteriors, occupancies_of
from phonecat_trainer.models.state_vectors import FactorStats, train_variability
from phonecat_trainer.models.system import System
from phonecat_trainer.models.ubm import Ubm, cluster_ubm
from phonecat_trainer.stages.alignment import state_occupancy
from phonecat_trainer.stages.contexts import (
    MOST_UNITS,
    Derived,
    gather_units,
    mixture_acoustics,
    number_classes,
    numbered,
    place_by_likelihood,
    refine_derived,
    take_census,
)
from phonecat_trainer.stages.gmm import GmmPlan, TreePlan

_UBM_ITERATIONS = 3
_UBM_FRAMES_PER_GAUSSIAN = 2000
_SILENCE_WEIGHT = 0.3


def as_mixture(ubm: Ubm) -> Gmm:
    count = len(ubm.means)
    return Gmm(np.array([0, count]), np.full(count, 1 / count), ubm.means, ubm.variances.copy())


def _accumulate_ubm(shard: Shard, store: Path, acoustics: Acoustics, gaussians: int) -> GmmStats:
    phones = shard.alignment.frame_contexts()[:, PHONE]
    weights = np.where(phones == 0, _SILENCE_WEIGHT, 1)
    occupancies = occupancies_of(np.where(phones == SKIPPED, SKIPPED, 0), weights)
    features = shard.features(store, acoustics)[0]
    return GmmStats.gather(features, compute_posteriors(acoustics, features, occupancies), gaussians)


def train_diagonal_ubm(job: Job, system: System, shards: Shards, gaussians: int) -> Gmm:
    occupancy, gmm = state_occupancy(system.tying, shards)[0], system.gmm
    occupancy[:SILENCE_STATES] *= _SILENCE_WEIGHT
    ubm = as_mixture(cluster_ubm(gmm, gmm.weights * occupancy[owners_of(gmm.bounds)], gaussians))
    sample = leading(shards, _UBM_FRAMES_PER_GAUSSIAN * gaussians)
    for _ in range(_UBM_ITERATIONS):
        stats = job.total(_accumulate_ubm, sample, mixture_acoustics(system, ubm), len(ubm.means))
        ubm = update_gmm(ubm, stats).model
    return ubm


def _state_vectors(ubm: Gmm, moments: Floats, repeats: float) -> Floats:
    """Laid out so that a squared distance is in proportion to the likelihood that a merge loses."""
    counts, sums = moments[:, :, 0] / repeats, moments[:, :, 1 : 1 + ubm.means.shape[1]] / repeats
    stats = FactorStats.centred(ubm, counts, sums)
    variability = train_variability(stats, K("rank", 40))
    vectors: Floats = variability.vectors(stats) @ variability.metric(ubm.weights)
    return vectors


def tie_by_vectors(job: Job, system: System, shards: Shards, plan: TreePlan) -> Tying:
    """`system` is a GMM system, and `shards` are aligned. Only states of one root are tied."""
    census = take_census(job, system, shards, plan)
    ubm = job.stage("u", train_diagonal_ubm, system, shards, K("G", 16))
    everything = np.zeros(len(census.counts), np.int64)
    rows = census.frequent(K("least", 50) * census.repeats, max(MOST_UNITS, 2 * plan.states))
    units = numbered(rows, len(everything))
    moments = gather_units(job, system, shards, census, units, ubm, everything)
    vectors, roots = _state_vectors(ubm, moments, census.repeats), census.roots[rows]
    if K("means"): vectors = census.means[rows]
    if K("smooth", 1):
        regression = ContextRegression(census)
        for root in np.unique(roots):
            members = roots == root
            vectors[members] = regression.fit(rows[members], vectors[members])[1]
    wanted = plan.states - root_count(census.phones) + len(np.unique(roots))
    labels = kmeans(vectors, census.counts[rows], roots, wanted, plan.least_frames)
    firsts, classes = number_classes(census, rows, labels)
    pooled = group_sums(moments.reshape(len(rows), -1), classes[rows], firsts[-1])
    pooled = pooled.reshape(-1, *moments.shape[1:])
    _, gmm = MapAdaptation.of_ubm(ubm, pooled, K("rel0", 10) * census.repeats)
    job.progress.status(f"{len(rows)} of {len(units)} contexts have a vector, {firsts[-1]} states")
    if K("free"): classes[rows[census.counts[rows] < K("free")]] = -1
    return place_by_likelihood(job, system, shards, census, firsts, classes, gmm)


def adapt_from_ubm(
    job: Job, system: System, tying: Tying, shards: Shards, gaussians: int, plan: GmmPlan
) -> Derived:
    """Each state keeps the UBM's Gaussians that hold 90% of its weight, and adapts them by MAP."""
    census = take_census(job, system, shards, TreePlan(0, 0, ask_position=True))
    ubm = job.stage("u", train_diagonal_ubm, system, shards, gaussians)
    states = tied_states(tying, census.contexts).astype(np.int64)
    moments = gather_units(job, system, shards, census, states, ubm, np.zeros_like(states))
    moments = np.pad(moments, ((0, tying.state_count - len(moments)), (0, 0), (0, 0)))
    rule, gmm = MapAdaptation.of_ubm(ubm, moments, K("rel", 10) * census.repeats)
    start = replace(system, tying=tying, densities=gmm, stay=np.full(tying.state_count, 0.5))
    return refine_derived(job, start, shards, rule, plan)
