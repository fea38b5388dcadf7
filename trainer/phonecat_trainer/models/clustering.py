"""Bottom-up clustering of diagonal Gaussians: always the merge that loses the least likelihood."""

from collections.abc import Iterator

import numpy as np

from phonecat_trainer.arrays import Floats, Ints
from phonecat_trainer.models.gmm import single_gaussian_likelihood


def merges(moments: Floats) -> Iterator[tuple[int, int]]:
    """(kept, absorbed) until one cluster is left. `moments`: (items, ..., 1 + 2 features)."""
    moments = moments.astype(np.float32)
    count = len(moments)

    def likelihoods(part: Floats) -> Floats:
        each: Floats = single_gaussian_likelihood(part).reshape(len(part), -1).sum(axis=1)
        return each

    own = likelihoods(moments)
    losses = np.full((count, count), np.inf, np.float32)

    def measure(item: int, others: Ints) -> None:
        merged = likelihoods(moments[others] + moments[item])
        losses[item, others] = losses[others, item] = own[item] + own[others] - merged

    for item in range(1, count):
        measure(item, np.arange(item))
    nearest = losses.argmin(axis=1)
    alive = np.arange(count)
    while len(alive) > 1:
        kept = int(alive[losses[alive, nearest[alive]].argmin()])
        absorbed = int(nearest[kept])
        yield kept, absorbed
        alive = alive[alive != absorbed]
        losses[absorbed] = losses[:, absorbed] = np.inf
        moments[kept] += moments[absorbed]
        own[kept] = likelihoods(moments[[kept]])[0]
        if len(alive) > 1:
            measure(kept, alive[alive != kept])
        # A row may miss that `kept` is now its nearest, but the row of `kept` then has that pair.
        stale = alive[np.isin(nearest[alive], (kept, absorbed))]
        nearest[stale] = losses[stale].argmin(axis=1)


def cluster(moments: Floats, count: int) -> Ints:
    """Each item's cluster, numbered from 0, with at most `count` clusters."""
    labels = np.arange(len(moments))
    for _, (kept, absorbed) in zip(range(len(moments) - count), merges(moments), strict=False):
        labels[labels == absorbed] = kept
    return np.unique(labels, return_inverse=True)[1]
