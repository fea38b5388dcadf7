"""Weighted k-means, in groups that no cluster may straddle."""

import heapq

import numpy as np

from phonecat_trainer.arrays import Floats, Ints

_MOST_ROUNDS = 30


def centres_of(points: Floats, weights: Floats, labels: Ints) -> Floats:
    members = (labels == np.arange(labels.max() + 1)[:, None]) * weights
    centres: Floats = members @ points / members.sum(axis=1, keepdims=True)
    return centres


def spread_of(points: Floats, weights: Floats, labels: Ints) -> float:
    """What k-means lowers."""
    return float(
        weights @ ((points - centres_of(points, weights, labels)[labels]) ** 2).sum(axis=1)
    )


def lloyd(points: Floats, weights: Floats, labels: Ints, least_weight: float = 0) -> Ints:
    """Lloyd's rounds from `labels`. They stop before one that would starve a cluster."""
    for _ in range(_MOST_ROUNDS):
        centres = centres_of(points, weights, labels)
        nearest = ((centres**2).sum(axis=1) - 2 * points @ centres.T).argmin(axis=1)
        lightest = np.bincount(nearest, weights, len(centres)).min()
        if lightest == 0 or lightest < least_weight or np.array_equal(nearest, labels):
            break
        labels = nearest
    return labels


def _halve(points: Floats, weights: Floats, least_weight: float) -> tuple[float, Ints]:
    """The best cut across the widest direction, improved by Lloyd's rounds, and what it gains."""
    whole = np.zeros(len(points), np.int64)
    centred = points - centres_of(points, weights, whole)
    widest = np.linalg.eigh(centred.T * weights @ centred)[1][:, -1]
    order = np.argsort(centred @ widest, kind="stable")
    below = np.cumsum(weights[order])[:-1]
    above = weights.sum() - below
    sums = np.cumsum((centred * weights[:, None])[order], axis=0)[:-1]
    gains = (
        (sums**2).sum(axis=1) * (1 / below + 1 / above) * (np.minimum(below, above) >= least_weight)
    )
    if not len(gains) or gains.max() < 1e-9:
        return 0.0, whole
    labels = whole.copy()
    labels[order[gains.argmax() + 1 :]] = 1
    labels = lloyd(points, weights, labels, least_weight)
    return spread_of(points, weights, whole) - spread_of(points, weights, labels), labels


def kmeans(
    points: Floats, weights: Floats, groups: Ints, count: int, least_weight: float = 0
) -> Ints:
    """Each point's cluster within its group, from 0. There are at most `count` in all.

    The start needs no chance: the cluster that gains most is halved, until there are enough.
    """
    labels = np.zeros(len(points), np.int64)
    members = {int(group): np.flatnonzero(groups == group) for group in np.unique(groups)}
    sizes = dict.fromkeys(members, 1)
    queue: list[tuple[float, int, int, Ints, Ints]] = []

    def consider(group: int, rows: Ints) -> None:
        gain, halves = _halve(points[rows], weights[rows], least_weight)
        if gain > 0:
            heapq.heappush(
                queue, (-gain, int(rows[0]), group, rows[halves == 0], rows[halves == 1])
            )

    for group, rows in members.items():
        consider(group, rows)
    for _ in range(count - len(members)):
        if not queue:
            break
        _, _, group, kept, moved = heapq.heappop(queue)
        labels[moved] = sizes[group]
        sizes[group] += 1
        consider(group, kept)
        consider(group, moved)
    for rows in members.values():
        labels[rows] = lloyd(points[rows], weights[rows], labels[rows], least_weight)
    return labels
