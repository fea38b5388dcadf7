"""From classes of the frequent contexts to a tied state for every context, seen or not.

Both papers cluster the contexts that they saw often, and leave no questions to ask of the others.
Here a context's fit to each class is regressed on its neighbours, so it is known for any context.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phonecat.language.phones import (
    LEFT,
    PHONE,
    PHONE_STATES,
    POSITION,
    POSITIONS,
    RIGHT,
    SILENCE_STATES,
    STATE,
    Tying,
)
from phonecat_trainer.arrays import Floats, Ints, group_sums
from phonecat_trainer.models.tree import ContextStats, context_codes

# The regression's prior variances, relative to that of the nearer neighbour's effect.
_LEFT_EFFECTS = (1.0, 0.5, 0.15)  # by HMM state; the right neighbour's run the other way
_POSITION_EFFECT, _CONSTANT, _UNEXPLAINED = 0.15, 100.0, 0.1
_OWN_EFFECT = 0.05  # of a neighbour, beyond what it shares with those like it
_HALF_TRUSTED_FRAMES = 100.0


def roots_of(contexts: Ints) -> Ints:
    """Each context's root: its state in the monophone system."""
    phones, states = contexts[:, PHONE].astype(np.int64), contexts[:, STATE]
    return np.where(phones == 0, 0, SILENCE_STATES + (phones - 1) * PHONE_STATES) + states


def root_count(phones: Sequence[str]) -> int:
    return SILENCE_STATES + (len(phones) - 1) * PHONE_STATES


@dataclass(frozen=True)
class Census:
    """The contexts seen in training."""

    phones: tuple[str, ...]
    by_position: bool  # if not, every position counts as 0
    contexts: Ints  # (seen, 5), sorted
    counts: Floats
    means: Floats  # (seen, features)
    repeats: float  # how many times each frame was counted, with its altered copies

    @classmethod
    def of(
        cls, stats: ContextStats, phones: tuple[str, ...], by_position: bool, repeats: float
    ) -> "Census":
        contexts = stats.contexts.copy()
        contexts[:, POSITION] *= by_position
        stats = ContextStats.pool(contexts, stats.moments)
        counts, sums = stats.moments[:, 0], np.split(stats.moments[:, 1:], 2, axis=1)[0]
        return cls(phones, by_position, stats.contexts, counts, sums / counts[:, None], repeats)

    @property
    def roots(self) -> Ints:
        return roots_of(self.contexts)

    def find(self, contexts: Ints) -> Ints:
        """The row of each of these contexts, which must have been seen."""
        kept = np.ones(5, np.int64)
        kept[POSITION] = self.by_position
        seen, wanted = (context_codes(each * kept) for each in (self.contexts, contexts))
        rows: Ints = np.searchsorted(seen, wanted)
        return rows

    def frequent(self, least_frames: float, most: int) -> Ints:
        """The rows of the commonest speech contexts with that many frames. Never none."""
        counts = self.counts * (self.contexts[:, PHONE] > 0)
        rows = np.flatnonzero(counts >= min(least_frames * self.repeats, counts.max()))
        return np.sort(rows[np.argsort(-self.counts[rows], kind="stable")[:most]])

    def root_means(self) -> Floats:
        count = root_count(self.phones)
        sums = group_sums(self.means, self.roots, count, weights=self.counts)
        means: Floats = sums / np.maximum(np.bincount(self.roots, self.counts, count), 1)[:, None]
        return means


def edge_roots(phone_count: int) -> tuple[Ints, Ints]:
    """For each phone, the monophone state by which it ends, and the one by which it starts."""
    first = np.append(0, SILENCE_STATES + PHONE_STATES * np.arange(phone_count - 1))
    return np.append(SILENCE_STATES - 1, first[1:] + PHONE_STATES - 1), first


def _likeness(means: Floats) -> Floats:
    """A kernel over the phones, from the data alone."""
    distances = ((means[:, None] - means) ** 2).sum(axis=2)
    alike = np.exp(-distances / max(0.5 * float(np.median(distances)), 1e-6))
    kernel: Floats = alike + _OWN_EFFECT * np.eye(len(means))
    return kernel


class ContextRegression:
    """value = constant + effect of the left phone + of the right phone + of the position.

    A Gaussian process for one root, in which neighbours that sound alike have like effects.
    """

    def __init__(self, census: Census) -> None:
        self._census, count = census, len(census.phones)
        means = census.root_means()
        self._kernels = [_likeness(means[edges]) for edges in edge_roots(count)]
        self._starts = np.cumsum([0, count, count, POSITIONS])

    def _prior(self, state: int) -> Floats:
        prior = np.zeros((self._starts[-1],) * 2)
        blocks = (
            _LEFT_EFFECTS[state] * self._kernels[0],
            _LEFT_EFFECTS[PHONE_STATES - 1 - state] * self._kernels[1],
            _POSITION_EFFECT * np.eye(POSITIONS) + _CONSTANT,
        )
        for start, block in zip(self._starts, blocks, strict=False):
            prior[start : start + len(block), start : start + len(block)] = block
        return prior

    def fit(self, rows: Ints, values: Floats) -> tuple[list[Floats], Floats]:
        """The left, right and position effects, and the values with their noise shrunk away.

        `rows` are contexts of one root, and `values` averages over their frames.
        """
        contexts = self._census.contexts[rows]
        design = np.zeros((len(rows), self._starts[-1]))
        np.put_along_axis(
            design, contexts[:, [LEFT, RIGHT, POSITION]] + self._starts[:3], 1, axis=1
        )
        frames = self._census.counts[rows] / self._census.repeats
        trust = (frames / (frames + _HALF_TRUSTED_FRAMES))[:, None]
        weighted = self._prior(contexts[0, STATE]) @ (design * trust / _UNEXPLAINED).T
        effects = np.linalg.solve(np.eye(len(weighted)) + weighted @ design, weighted @ values)
        shrunk = trust * values + (1 - trust) * (design @ effects)
        return np.split(effects, self._starts[1:3]), shrunk


def place_contexts(census: Census, firsts: Ints, classes: Ints, fits: Floats) -> Tying:
    """Root r owns the tied states from firsts[r] to firsts[r + 1].

    classes: (seen,), the tied state of each context that has one already, else -1.
    fits: (seen, the most states of a root), the log-likelihood a frame under each of its root's.
    """
    regression, roots, count = ContextRegression(census), census.roots, len(census.phones)
    grids: dict[int, Ints] = {}
    for root in np.flatnonzero(np.diff(firsts) > 1).tolist():
        rows = np.flatnonzero(roots == root)
        own = fits[rows, : firsts[root + 1] - firsts[root]]
        (left, right, position), shrunk = regression.fit(rows, own - own.mean(axis=1)[:, None])
        neighbours = left[:, None] + right
        grid = (
            np.array([(neighbours + effect).argmax(axis=2) for effect in position]) + firsts[root]
        )
        seen = census.contexts[rows]
        placed = np.where(classes[rows] >= 0, classes[rows], firsts[root] + shrunk.argmax(axis=1))
        grid[seen[:, POSITION], seen[:, LEFT], seen[:, RIGHT]] = placed
        grids[root] = grid.astype(np.uint16)

    def grid_of(phone: int, position: int, state: int) -> Ints:
        root = SILENCE_STATES + (phone - 1) * PHONE_STATES + state
        if root not in grids:
            return np.full((count, count), firsts[root])
        table: Ints = grids[root][position * census.by_position]
        return table

    return Tying.from_grids(census.phones, grid_of)
