"""What the tying methods without a decision tree share: passes over the speech by context."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from phonecat.core.acoustics import Acoustics, Frontend
from phonecat.core.posteriors import compute_posteriors, occupancies_of
from phonecat.language.phones import PHONE, Tying
from phonecat_trainer.arrays import Floats, Ints, bounds_of, group_sums, owners_of
from phonecat_trainer.data.shards import SKIPPED, Shard, Shards
from phonecat_trainer.engine.archive import stored
from phonecat_trainer.engine.job import Job
from phonecat_trainer.models.derived import Rule
from phonecat_trainer.models.gmm import Gmm, diagonal_form, moments_of
from phonecat_trainer.models.placement import Census, place_contexts, root_count
from phonecat_trainer.models.system import System
from phonecat_trainer.stages.alignment import Trained, align, self_loops
from phonecat_trainer.stages.gmm import GmmPlan, accumulate_contexts, accumulate_gmm


@stored
@dataclass(frozen=True)
class Derived(Trained):
    """A GMM system that further training must keep to its rule."""

    rule: Rule
    notes: tuple[str, ...] = ()  # for the user


def repeats_in(shards: Shards) -> float:
    """How many versions there are of each recording: the copies share its transcripts."""
    return len(shards) / len({shard.transcripts_file for shard in shards})


def take_census(job: Job, system: System, shards: Shards, by_position: bool) -> Census:
    stats = job.total(accumulate_contexts, shards, system.features.frontend())
    return Census.of(stats, system.tying.phones, by_position, repeats_in(shards))


def _frame_rows(shard: Shard, census: Census) -> Ints:
    contexts = shard.alignment.contexts
    rows = np.where(contexts[:, PHONE] == SKIPPED, SKIPPED, census.find(contexts))
    return np.repeat(rows, shard.alignment.durations)


def mixture_acoustics(system: System, gmm: Gmm) -> Acoustics:
    """A scorer for any mixtures in the system's features, whatever its tying."""
    return replace(system, densities=gmm, stay=np.full(len(gmm.bounds) - 1, 0.5)).acoustics()


def unit_moments(
    acoustics: Acoustics, features: Floats, units: Ints, mixtures: Ints, width: int
) -> tuple[Ints, Floats]:
    """The pairs (unit * width + Gaussian of the frame's mixture) that occur, and their moments."""
    occupancies = occupancies_of(np.where(units >= 0, mixtures, SKIPPED))
    found = compute_posteriors(acoustics, features, occupancies)
    firsts = acoustics.arrays["first_unit"].ravel().astype(np.int64)
    keys = units[found.frames] * width + found.units - firsts[mixtures[found.frames]]
    pairs, groups = np.unique(keys, return_inverse=True)
    return pairs, group_sums(moments_of(features), groups, len(pairs), found.frames, found.weights)


def _accumulate_units(
    shard: Shard,
    store: Path,
    acoustics: Acoustics,
    census: Census,
    units: Ints,
    mixtures: Ints,
    width: int,
) -> tuple[Ints, Floats]:
    rows = _frame_rows(shard, census)
    frame_units = np.where(rows == SKIPPED, SKIPPED, units[rows])
    features = shard.features(store, acoustics)[0]
    return unit_moments(acoustics, features, frame_units, mixtures[rows], width)


def gather_units(
    job: Job, system: System, shards: Shards, census: Census, units: Ints, gmm: Gmm, mixtures: Ints
) -> Floats:
    """Moments as (units, the largest mixture, 1 + 2 features).

    For each context, `units` says where its frames are summed (-1: nowhere), and `mixtures` which
    state of `gmm` shares them out.
    """
    width = int(np.diff(gmm.bounds).max())
    total = np.zeros((units.max() + 1, width, 1 + 2 * gmm.means.shape[1]), np.float32)
    shared = (mixture_acoustics(system, gmm), census, units, mixtures, width)
    for pairs, moments in job.map(_accumulate_units, shards, *shared):
        total.reshape(-1, total.shape[2])[pairs] += moments
    return total


def numbered(rows: Ints, count: int) -> Ints:
    """0, 1, 2... at these rows, and -1 elsewhere."""
    numbers = np.full(count, -1)
    numbers[rows] = np.arange(len(rows))
    return numbers


def pool_units(moments: Floats, classes: Ints, count: int) -> Floats:
    pooled = group_sums(moments.reshape(len(moments), -1), classes, count)
    return pooled.reshape(count, *moments.shape[1:])


def number_classes(census: Census, rows: Ints, labels: Ints) -> tuple[Ints, Ints]:
    """A tied state for each (root, label) of these contexts, and one for each root without any.

    Returns where each root's states start, and each context's state (-1: yet to be placed).
    """
    roots, span = census.roots, int(labels.max(initial=0)) + 1
    bare = np.setdiff1d(np.arange(root_count(census.phones)), roots[rows])
    keys, states = np.unique(
        np.append(roots[rows] * span + labels, bare * span), return_inverse=True
    )
    firsts = bounds_of(np.bincount(keys // span))
    classes = np.where(np.isin(roots, bare), firsts[roots], -1)
    classes[rows] = states[: len(rows)]
    return firsts, classes


def _fit_contexts(
    shard: Shard, store: Path, frontend: Frontend, census: Census, firsts: Ints, gmm: Gmm
) -> tuple[Ints, Floats]:
    """The shard's contexts, and their frames' log-likelihood under each state of their root."""
    rows = _frame_rows(shard, census)
    moments = moments_of(shard.features(store, frontend)[0])
    linear, offsets = diagonal_form(gmm.weights, gmm.means, gmm.variances)
    forms = np.column_stack([offsets, linear]).astype(np.float32)
    roots = np.where(rows == SKIPPED, SKIPPED, census.roots[rows])
    present, slots = np.unique(np.maximum(rows, 0), return_inverse=True)
    fits = np.zeros((len(present), np.diff(firsts).max()))
    for root in np.intersect1d(roots, np.flatnonzero(np.diff(firsts) > 1)):
        frames = np.flatnonzero(roots == root)
        bounds = gmm.bounds[firsts[root] : firsts[root + 1] + 1]
        scores, bounds = moments[frames] @ forms[bounds[0] : bounds[-1]].T, bounds - bounds[0]
        peaks = np.maximum.reduceat(scores, bounds[:-1], axis=1)
        rest = np.add.reduceat(np.exp(scores - peaks[:, owners_of(bounds)]), bounds[:-1], axis=1)
        np.add.at(fits[:, : peaks.shape[1]], slots[frames], peaks + np.log(rest))
    return present, fits


def place_by_likelihood(
    job: Job, system: System, shards: Shards, census: Census, firsts: Ints, classes: Ints, gmm: Gmm
) -> Tying:
    """`gmm` has a mixture for each tied state, from the contexts that `classes` has placed."""
    fits = np.zeros((len(classes), np.diff(firsts).max()))
    shared = (system.features.frontend(), census, firsts, gmm)
    for rows, part in job.map(_fit_contexts, shards, *shared):
        fits[rows] += part
    return place_contexts(census, firsts, classes, fits / census.counts[:, None])


def refine_derived(job: Job, system: System, shards: Shards, rule: Rule, plan: GmmPlan) -> Derived:
    """Viterbi training in which the Gaussians move only as the rule lets them."""
    likelihoods = []
    for iteration in job.progress.steps(plan.iterations):
        if iteration in plan.realign:
            shards = align(job, system, shards)
        stats = job.total(accumulate_gmm, shards, system.acoustics(), system.tying)
        stay = self_loops(system.tying, shards)
        system = replace(system, densities=rule.estimate(stats.moments), stay=stay)
        likelihoods.append(stats.log_likelihood / stats.counts.sum())
        job.progress.status(
            f"log-likelihood {likelihoods[-1]:.2f}, {system.tying.state_count} states, "
            f"{len(system.gmm.weights)} Gaussians"
        )
    return Derived(system, shards, tuple(likelihoods), rule)
