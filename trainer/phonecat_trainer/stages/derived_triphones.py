"""Triphones made from monophones (Doherty et al.), by interpolation or by clustered transforms."""

from dataclasses import replace

import numpy as np

from phonecat.errors import PhonecatError
from phonecat.phones import LEFT, PHONE, PHONE_STATES, RIGHT, SILENCE_STATES, STATE, Tying
from phonecat_trainer.arrays import Floats, Ints, bounds_of, group_sums, owners_of
from phonecat_trainer.data.shards import Shards
from phonecat_trainer.engine.job import Job
from phonecat_trainer.models.derived import (
    Interpolation,
    SharedTransforms,
    copy_states,
    mllr_step,
)
from phonecat_trainer.models.gmm import Gmm
from phonecat_trainer.models.placement import K, ContextRegression, edge_roots, root_count
from phonecat_trainer.models.system import System
from phonecat_trainer.models.transform_tree import TransformTree, grow_transform_tree
from phonecat_trainer.stages.contexts import (
    MOST_UNITS,
    Derived,
    gather_units,
    number_classes,
    numbered,
    place_by_likelihood,
    refine_derived,
    take_census,
)
from phonecat_trainer.stages.gmm import GmmPlan, TreePlan

_MOST_STATES = 60_000


def _expanded(monophones: System, tying: Tying, roots: Ints, gmm: Gmm) -> System:
    return replace(monophones, tying=tying, densities=gmm, stay=monophones.stay[roots])


def interpolate_triphones(job: Job, monophones: System, shards: Shards, plan: GmmPlan) -> Derived:
    """A first state for each left neighbour, and a last state for each right one, that was seen."""
    census = take_census(job, monophones, shards, TreePlan(0, 0, ask_position=False))
    contexts, count = census.contexts, len(census.phones)
    outer = (contexts[:, PHONE] > 0) & (contexts[:, STATE] != 1)
    neighbours = np.where(contexts[:, STATE] == 0, contexts[:, LEFT], contexts[:, RIGHT])
    frames = np.zeros((root_count(census.phones), 1 + count))  # column 0 is the monophone itself
    np.add.at(frames, (census.roots[outer], 1 + neighbours[outer]), census.counts[outer])
    own = frames >= K("ileast", 10) * census.repeats
    own.ravel()[np.argsort(-frames.ravel(), kind="stable")[_MOST_STATES - len(own) :]] = False
    own[:, 0] = ~own[:, 1:].all(axis=1)
    numbers = np.cumsum(own).reshape(own.shape) - 1
    numbers = np.where(own, numbers, numbers[:, :1])[:, 1:]

    def grid(phone: int, position: int, state: int) -> Ints:
        states = numbers[SILENCE_STATES + (phone - 1) * PHONE_STATES + state]
        return np.broadcast_to(states[:, None] if state == 0 else states, (count, count))

    roots, columns = np.nonzero(own)
    ends, starts = edge_roots(count)
    first = (roots - SILENCE_STATES) % PHONE_STATES == 0
    adjoining = np.where(first, ends[columns - 1], starts[columns - 1])
    gmm = monophones.gmm
    centres = np.add.reduceat(gmm.weights[:, None] * gmm.means, gmm.bounds[:-1])
    stiffness = K("istiff", 2.0) * census.repeats
    rule = Interpolation(copy_states(gmm, roots), centres[adjoining], columns > 0, stiffness)
    start = _expanded(monophones, Tying.from_grids(census.phones, grid), roots, rule.base)
    return refine_derived(job, start, shards, rule, plan)


def _context_transforms(gmm: Gmm, roots: Ints, moments: Floats, stiffness: float) -> Floats:
    features = gmm.means.shape[1]
    steps = np.empty((len(roots), features, features + 1), np.float32)
    for unit, root in enumerate(roots):
        rows = np.arange(*gmm.bounds[root : root + 2])
        steps[unit] = mllr_step(gmm, rows, moments[unit, : len(rows)], stiffness)
    return steps


def _state_count(tree: TransformTree, clusters: int, roots: Ints, all_roots: int) -> int:
    pairs = np.unique(roots * clusters + tree.labels(clusters))
    return all_roots + len(pairs) - len(np.unique(roots))


def transform_triphones(
    job: Job,
    monophones: System,
    shards: Shards,
    size: TreePlan,
    divergence: float | None,
    plan: GmmPlan,
) -> Derived:
    """Without a `divergence`, the threshold is the lowest that gives at most `size.states`."""
    census, gmm = take_census(job, monophones, shards, size), monophones.gmm
    rows = census.frequent(K("tleast", 20) * census.repeats, MOST_UNITS)
    roots, stiffness = census.roots[rows], K("stiff", 30.0) * census.repeats
    units = numbered(rows, len(census.counts))
    moments = gather_units(job, monophones, shards, census, units, gmm, census.roots)
    steps = _context_transforms(gmm, roots, moments, stiffness)
    if K("tsmooth", 0):
        regression = ContextRegression(census)
        for root in np.unique(roots):
            members = roots == root
            steps[members] = regression.fit(rows[members], steps[members].reshape(members.sum(), -1))[1].reshape(-1, *steps.shape[1:])
    if K("within"): steps = np.column_stack([steps.reshape(len(rows), -1), np.eye(roots.max()+1, dtype="f")[roots] * 30])
    tree = grow_transform_tree(steps, census.counts[rows] / census.repeats, MOST_UNITS)
    all_roots = root_count(census.phones)
    if divergence is None:
        from bisect import bisect_right
        clusters = max(bisect_right(range(1, len(tree.moved) + 2), max(size.states, all_roots), key=lambda c: _state_count(tree, c, roots, all_roots)), 1)
    else:
        clusters = tree.cluster_count(divergence)
    labels = tree.labels(clusters)
    firsts, classes = number_classes(census, rows, labels)
    state_roots, state_clusters = owners_of(firsts), np.full(firsts[-1], -1)
    state_clusters[classes[rows]] = labels
    rule = SharedTransforms(copy_states(gmm, state_roots), state_clusters, stiffness)
    pooled = group_sums(moments.reshape(len(rows), -1), classes[rows], firsts[-1])
    used = np.arange(moments.shape[1]) < np.diff(rule.base.bounds)[:, None]
    first = rule.estimate(pooled.reshape(*used.shape, -1)[used].astype(np.float64))
    tying = place_by_likelihood(job, monophones, shards, census, firsts, classes, first)
    start = _expanded(monophones, tying, state_roots, first)
    return replace(refine_derived(job, start, shards, rule, plan), notes=(f"{len(rows)} units {clusters} clusters, biggest {np.bincount(labels).max()}",))
