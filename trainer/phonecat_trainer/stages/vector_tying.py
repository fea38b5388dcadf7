"""Tying states by k-means on their vectors, and the GMMs that Bouallegue et al. build on it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from phonecat.core.acoustics import Acoustics
from phonecat.core.posteriors import compute_posteriors, occupancies_of
from phonecat.language.phones import PHONE, SILENCE_STATES, Tying
from phonecat_trainer.arrays import Floats, Ints, owners_of
from phonecat_trainer.data.shards import SKIPPED, Shard, Shards, leading, tied_states
from phonecat_trainer.engine.job import Job
from phonecat_trainer.models.derived import MapAdaptation
from phonecat_trainer.models.gmm import Gmm, GmmStats, update_gmm
from phonecat_trainer.models.kmeans import kmeans
from phonecat_trainer.models.placement import Census, ContextRegression, root_count
from phonecat_trainer.models.state_vectors import FactorStats, train_variability
from phonecat_trainer.models.system import System
from phonecat_trainer.models.ubm import Ubm, cluster_ubm
from phonecat_trainer.stages.alignment import state_occupancy
from phonecat_trainer.stages.contexts import (
    Derived,
    gather_units,
    mixture_acoustics,
    number_classes,
    numbered,
    place_by_likelihood,
    pool_units,
    refine_derived,
    take_census,
)
from phonecat_trainer.stages.gmm import GmmPlan, TreePlan

_UBM_ITERATIONS = 3
_UBM_FRAMES_PER_GAUSSIAN = 2000
_SILENCE_WEIGHT = 0.3
_VECTOR_GAUSSIANS = 8  # with more, states differ in their weights, which the vectors do not see
_RANK = 40
_MOST_VECTORS = 40_000  # it bounds the memory
_VARIABILITY_FRAMES = 20  # a context with this many helps to estimate U
_SETTLED_FRAMES = 50  # and with this many it stays where k-means put it
_PRIOR_WEIGHT = 0.1  # of N(0, I), since the regression on neighbours shrinks the vectors too
_RELEVANCE, _PLACING_RELEVANCE = 2.0, 10.0  # frames that the UBM counts for in each Gaussian


def as_mixture(ubm: Ubm) -> Gmm:
    count = len(ubm.means)
    return Gmm(np.array([0, count]), np.full(count, 1 / count), ubm.means, ubm.variances.copy())


def _accumulate_ubm(shard: Shard, store: Path, acoustics: Acoustics, gaussians: int) -> GmmStats:
    phones = shard.alignment.frame_contexts()[:, PHONE]
    weights = np.where(phones == 0, _SILENCE_WEIGHT, 1)
    occupancies = occupancies_of(np.where(phones == SKIPPED, SKIPPED, 0), weights)
    features = shard.features(store, acoustics)[0]
    return GmmStats.gather(
        features, compute_posteriors(acoustics, features, occupancies), gaussians
    )


def train_diagonal_ubm(job: Job, system: System, shards: Shards, gaussians: int) -> Gmm:
    occupancy, gmm = state_occupancy(system.tying, shards)[0], system.gmm
    occupancy[:SILENCE_STATES] *= _SILENCE_WEIGHT
    ubm = as_mixture(cluster_ubm(gmm, gmm.weights * occupancy[owners_of(gmm.bounds)], gaussians))
    sample = leading(shards, _UBM_FRAMES_PER_GAUSSIAN * gaussians)
    for _ in range(_UBM_ITERATIONS):
        stats = job.total(_accumulate_ubm, sample, mixture_acoustics(system, ubm), len(ubm.means))
        ubm = update_gmm(ubm, stats).model
    return ubm


def _context_vectors(census: Census, rows: Ints, ubm: Gmm, moments: Floats) -> Floats:
    """Laid out so that a squared distance is in proportion to the likelihood that a merge loses."""

    def stats(part: Floats, weight: float) -> FactorStats:
        part = part[:, :, : 1 + ubm.means.shape[1]] * np.float32(weight / census.repeats)
        return FactorStats.centred(ubm, part[:, :, 0], part[:, :, 1:])

    enough = census.counts[rows] >= _VARIABILITY_FRAMES * census.repeats
    variability = train_variability(stats(moments[enough], 1), _RANK)
    vectors: Floats = variability.vectors(stats(moments, 1 / _PRIOR_WEIGHT))
    vectors = vectors @ variability.metric(ubm.weights)
    # A rare context is drawn towards what its neighbours predict, more than towards zero.
    regression, roots = ContextRegression(census), census.roots[rows]
    for root in np.unique(roots):
        members = roots == root
        vectors[members] = regression.fit(rows[members], vectors[members])[1]
    return vectors


def tie_by_vectors(job: Job, system: System, shards: Shards, plan: TreePlan) -> Tying:
    """`system` is a GMM system, and `shards` are aligned. Only states of one root are tied."""
    census = take_census(job, system, shards, plan.ask_position)
    ubm = train_diagonal_ubm(job, system, shards, _VECTOR_GAUSSIANS)
    rows = census.frequent(1, max(_MOST_VECTORS, 2 * plan.states))
    units = numbered(rows, len(census.counts))
    moments = gather_units(job, system, shards, census, units, ubm, np.zeros_like(units))
    vectors = _context_vectors(census, rows, ubm, moments)
    roots, counts = census.roots[rows], census.counts[rows]
    wanted = plan.states - root_count(census.phones) + len(np.unique(roots))
    labels = kmeans(vectors, counts, roots, wanted, plan.least_frames)

    firsts, classes = number_classes(census, rows, labels)
    pooled = pool_units(moments, classes[rows], firsts[-1])
    _, gmm = MapAdaptation.of_ubm(ubm, pooled, _PLACING_RELEVANCE * census.repeats)
    commonest = np.zeros(firsts[-1])  # it stays too, so that no state is left empty
    np.maximum.at(commonest, classes[rows], counts)
    rare = counts < np.minimum(commonest[classes[rows]], _SETTLED_FRAMES * census.repeats)
    classes[rows[rare]] = -1
    job.progress.status(f"{firsts[-1]} states from the vectors of {len(rows)} contexts")
    return place_by_likelihood(job, system, shards, census, firsts, classes, gmm)


def adapt_from_ubm(
    job: Job, system: System, tying: Tying, shards: Shards, gaussians: int, plan: GmmPlan
) -> Derived:
    """Each state keeps the UBM's Gaussians that hold 90% of its weight, and adapts them by MAP."""
    census = take_census(job, system, shards, by_position=True)
    ubm = train_diagonal_ubm(job, system, shards, gaussians)
    states = tied_states(tying, census.contexts).astype(np.int64)
    moments = gather_units(job, system, shards, census, states, ubm, np.zeros_like(states))
    moments = np.pad(moments, ((0, tying.state_count - len(moments)), (0, 0), (0, 0)))
    rule, gmm = MapAdaptation.of_ubm(ubm, moments, _RELEVANCE * census.repeats)
    start = replace(system, tying=tying, densities=gmm, stay=np.full(tying.state_count, 0.5))
    return refine_derived(job, start, shards, rule, plan)
