"""The binary tree of context transforms (Doherty et al., section 3)."""

import heapq
from dataclasses import dataclass

import numpy as np

from phonecat_trainer.arrays import Floats, Ints


@dataclass(frozen=True)
class TransformTree:
    """Its splits, from the most divergent node down, so that any threshold keeps the first few."""

    size: int  # transforms
    divergences: Floats  # (splits,): of the node that was split
    moved: tuple[Ints, ...]  # the transforms that each split sent to a new cluster

    def cluster_count(self, threshold: float) -> int:
        return 1 + int((self.divergences > threshold).sum())

    def labels(self, clusters: int) -> Ints:
        labels = np.zeros(self.size, np.int64)
        for label, rows in enumerate(self.moved[: clusters - 1], 1):
            labels[rows] = label
        return labels


def _split(points: Floats, norms: Floats, weights: Floats) -> tuple[float, Ints]:
    """The node's divergence, and a mask of the right child (the paper's steps 1 to 4)."""

    def distances(to: Floats) -> Floats:
        squares: Floats = norms - 2 * (points @ to) + float(to @ to)
        return squares

    from_average = distances((weights / weights.sum()).astype(points.dtype) @ points)
    from_right = distances(points[from_average.argmax()])
    from_left = distances(points[from_right.argmax()])
    return float(weights @ from_average), from_right < from_left


def grow_transform_tree(transforms: Floats, frames: Floats) -> TransformTree:
    """A node's divergence sums, over its frames, the squared Frobenius distance to its average.

    The paper leaves that open. This way no child is more divergent than its parent.
    """
    points = transforms.reshape(len(transforms), -1)
    norms = np.einsum("nk,nk->n", points, points).astype(np.float64)
    queue: list[tuple[float, int, Ints, Ints]] = []

    def consider(rows: Ints) -> None:
        if len(rows) > 1:
            divergence, right = _split(points[rows], norms[rows], frames[rows])
            if divergence > 0 and 0 < right.sum() < len(rows):
                heapq.heappush(queue, (-divergence, int(rows[0]), rows[~right], rows[right]))

    consider(np.arange(len(points)))
    divergences, moved = [], []
    while queue:
        negated, _, left, right = heapq.heappop(queue)
        divergences.append(-negated)
        moved.append(right)
        consider(left)
        consider(right)
    return TransformTree(len(points), np.array(divergences), tuple(moved))
