"""Triphones made from monophones (Doherty et al.), by interpolation or by clustered transforms."""

import math
from bisect import bisect_right
from dataclasses import replace

import numpy as np

from phonecat.language.phones import LEFT, PHONE, PHONE_STATES, RIGHT, SILENCE_STATES, STATE, Tying
from phonecat_trainer.arrays import Floats, Ints, owners_of
from phonecat_trainer.data.shards import Shards
from phonecat_trainer.engine.job import Job
from phonecat_trainer.models.derived import (
    Interpolation,
    SharedTransforms,
    copy_states,
    mllr_step,
)
from phonecat_trainer.models.gmm import Gmm
from phonecat_trainer.models.placement import edge_roots, root_count
from phonecat_trainer.models.system import System
from phonecat_trainer.models.transform_tree import TransformTree, grow_transform_tree
from phonecat_trainer.stages.contexts import (
    Derived,
    gather_units,
    number_classes,
    numbered,
    place_by_likelihood,
    pool_units,
    refine_derived,
    take_census,
)
from phonecat_trainer.stages.gmm import GmmPlan, TreePlan

_MOST_STATES = 60_000
_INTERPOLATION_FRAMES = 10  # the least for weights of its own
_TRANSFORM_FRAMES = 20  # and for a transform
_MOST_TRANSFORMS = 12_000  # it bounds the memory
_STIFFNESS = 30.0  # about how many frames the monophone counts for
_TABLE_ROWS = 8


def _expanded(monophones: System, tying: Tying, roots: Ints, gmm: Gmm) -> System:
    return replace(monophones, tying=tying, densities=gmm, stay=monophones.stay[roots])


def interpolate_triphones(job: Job, monophones: System, shards: Shards, plan: GmmPlan) -> Derived:
    """A first state for each left neighbour, and a last state for each right one, that was seen."""
    census = take_census(job, monophones, shards, by_position=False)
    contexts, count = census.contexts, len(census.phones)
    outer = (contexts[:, PHONE] > 0) & (contexts[:, STATE] != 1)
    neighbours = np.where(contexts[:, STATE] == 0, contexts[:, LEFT], contexts[:, RIGHT])
    frames = np.zeros((root_count(census.phones), 1 + count))  # column 0 is the monophone itself
    np.add.at(frames, (census.roots[outer], 1 + neighbours[outer]), census.counts[outer])
    own = frames >= _INTERPOLATION_FRAMES * census.repeats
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
    centres = gmm.state_means()
    stiffness = _STIFFNESS * census.repeats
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
    """A cluster's transform makes a state of each monophone state that it is applied to."""
    pairs = np.unique(roots * clusters + tree.labels(clusters))
    return all_roots + len(pairs) - len(np.unique(roots))


def _threshold_for(states: int, tree: TransformTree, roots: Ints, all_roots: int) -> float:
    """The lowest threshold that gives no more states, or else the one that gives one cluster."""
    more = range(2, len(tree.divergences) + 2)
    splits = bisect_right(more, states, key=lambda n: _state_count(tree, n, roots, all_roots))
    return float(np.append(tree.divergences, 0)[splits])


def _threshold_table(
    tree: TransformTree, chosen: float, roots: Ints, all_roots: int
) -> tuple[str, ...]:
    top = math.ceil(2 * math.log10(tree.divergences.max(initial=1)))
    steps = [(3 if step % 2 else 1) * 10.0 ** (step // 2) for step in range(top - _TABLE_ROWS, top)]
    lines = [f"{'divergence':>12}{'clusters':>10}{'states':>8}"]
    for threshold in sorted({*steps, chosen, 0.0}, reverse=True):
        clusters = tree.cluster_count(threshold)
        states = _state_count(tree, clusters, roots, all_roots)
        lines.append(
            f"{threshold:>12g}{clusters:>10}{states:>8}" + "  used" * (threshold == chosen)
        )
    return tuple(lines)


def transform_triphones(
    job: Job,
    monophones: System,
    shards: Shards,
    size: TreePlan,
    divergence: float | None,
    plan: GmmPlan,
) -> Derived:
    """Without a `divergence`, the threshold is the lowest that gives at most `size.states`."""
    census, gmm = take_census(job, monophones, shards, size.ask_position), monophones.gmm
    rows = census.frequent(_TRANSFORM_FRAMES, _MOST_TRANSFORMS)
    roots, stiffness = census.roots[rows], _STIFFNESS * census.repeats
    units, all_roots = numbered(rows, len(census.counts)), root_count(census.phones)
    moments = gather_units(job, monophones, shards, census, units, gmm, census.roots)
    steps = _context_transforms(gmm, roots, moments, stiffness)
    tree = grow_transform_tree(steps, census.counts[rows] / census.repeats)
    if divergence is None:
        divergence = _threshold_for(size.states, tree, roots, all_roots)
    labels = tree.labels(tree.cluster_count(divergence))

    firsts, classes = number_classes(census, rows, labels)
    state_roots, state_clusters = owners_of(firsts), np.full(firsts[-1], -1)
    state_clusters[classes[rows]] = labels
    rule = SharedTransforms(copy_states(gmm, state_roots), state_clusters, stiffness)
    used = np.arange(moments.shape[1]) < np.diff(rule.base.bounds)[:, None]
    first = rule.estimate(pool_units(moments, classes[rows], firsts[-1])[used].astype(np.float64))
    tying = place_by_likelihood(job, monophones, shards, census, firsts, classes, first)
    start = _expanded(monophones, tying, state_roots, first)
    table = _threshold_table(tree, divergence, roots, all_roots)
    return replace(refine_derived(job, start, shards, rule, plan), notes=table)
