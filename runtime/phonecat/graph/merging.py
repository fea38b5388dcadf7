"""Merging states with the same future, in a fifth of the memory that OpenFst takes.

States merge when their arcs are the same, which may make the states before them the same. That is
minimisation, except that two copies of a cycle stay apart.
"""

import numpy as np
from numpy.typing import NDArray

from phonecat.core.arrays import Ints, ranges
from phonecat.graph.fst import Fst
from phonecat.graph.openfst import DELTA

MOST_ROUNDS = 300  # each is a step further back along a shared ending
BLOCK_STATES = 100_000
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio


def merge_equal_states(fst: Fst) -> Fst:
    """Rewrites the targets of `fst`, which is of no use afterwards."""
    merger = _Merger(fst)
    candidates = np.arange(1, fst.state_count)
    for _ in range(MOST_ROUNDS):
        if not len(candidates := merger.merge(candidates)):
            break
    kept = merger.kept
    del merger
    return fst.with_only(kept)


class _Merger:
    def __init__(self, fst: Fst) -> None:
        self._fst = fst
        self._order, self._starts = fst.by_source()
        self.kept = np.ones(fst.state_count, bool)

    def merge(self, candidates: Ints) -> Ints:
        """Returns the states that may have become equal by it."""
        fst = self._fst
        hashes = np.concatenate([self._hashes(block) for block in _blocks(candidates)])
        candidates = candidates[hashes.argsort(kind="stable")]
        hashes.sort()
        repeats = np.flatnonzero(hashes[1:] == hashes[:-1]) + 1
        if not len(repeats):
            return repeats
        copies, originals = candidates[repeats], candidates[hashes.searchsorted(hashes[repeats])]
        same = np.concatenate(list(map(self._same, _blocks(copies), _blocks(originals))))
        copies, originals = copies[same], originals[same]

        self.kept[copies] = False
        moved = np.flatnonzero(~self.kept[fst.targets])
        by_number = copies.argsort()
        fst.targets[moved] = originals[by_number][
            copies[by_number].searchsorted(fst.targets[moved])
        ]
        grown, before = np.zeros_like(self.kept), np.zeros_like(self.kept)
        grown[originals] = True
        before[fst.sources[grown[fst.targets]]] = True
        before[0] = False  # no arc may enter the start
        return np.flatnonzero(before & self.kept)

    def _arcs(self, states: Ints) -> tuple[Ints, Ints, NDArray[np.uint64]]:
        """Each arc's place among `states`, the arcs as (4, arcs), and a hash of each."""
        counts = self._starts[states + 1] - self._starts[states]
        fst, arcs = self._fst, self._order[ranges(self._starts[states], counts)]
        table = np.stack(
            [fst.labels[arcs], fst.words[arcs], _steps(fst.costs[arcs]), fst.targets[arcs]]
        )
        hashes = np.ones(len(arcs), np.uint64)
        for row in table.view(np.uint64):
            hashes = (hashes + row) * _MIXER
            hashes ^= hashes >> np.uint64(29)
        return np.arange(len(states)).repeat(counts), table, hashes

    def _hashes(self, states: Ints) -> NDArray[np.uint64]:
        owners, _, hashes = self._arcs(states)
        totals = _steps(self._fst.finals[states]).view(np.uint64)
        np.add.at(totals, owners, hashes)
        return totals

    def _same(self, these: Ints, those: Ints) -> NDArray[np.bool_]:
        """Equal hashes are no proof."""
        finals, starts = self._fst.finals, self._starts
        same: NDArray[np.bool_] = _steps(finals[these]) == _steps(finals[those])
        same &= starts[these + 1] - starts[these] == starts[those + 1] - starts[those]
        pairs, tables = np.flatnonzero(same), []
        for states in (these, those):
            owners, table, hashes = self._arcs(states[pairs])
            tables.append(table[:, np.lexsort((hashes, owners))])
        same[pairs[owners[(tables[0] != tables[1]).any(axis=0)]]] = False
        return same


def _blocks(states: Ints) -> list[Ints]:
    return np.array_split(states, 1 + len(states) // BLOCK_STATES)


def _steps(costs: NDArray[np.float64]) -> Ints:
    steps: Ints = np.rint(np.minimum(costs, 2.0**40) / DELTA).astype(np.int64)
    return steps
