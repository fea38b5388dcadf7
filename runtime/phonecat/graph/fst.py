"""A transducer as flat arrays, the form that passes between the compiler's steps."""

from array import array
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phonecat.core.arrays import Floats, Ints, ranges, run_starts

Arc = tuple[int, int, float, int]  # label, word, cost, target
Numbers = NDArray[np.signedinteger[Any]]  # 32 bits wide in a large graph

FEW_ARCS = 6


@dataclass(frozen=True, eq=False)
class Fst:
    """State 0 is the start, and label 0 and word 0 are empty.

    A negative label makes no sound: it tells apart paths that would otherwise sound the same,
    which determinisation needs.
    """

    sources: Numbers
    labels: Numbers
    words: Numbers
    costs: Floats
    targets: Numbers
    finals: Floats  # (states,): inf where a path may not end

    @classmethod
    def from_lists(cls, arcs: list[list[Arc]], finals: dict[int, float]) -> "Fst":
        table = np.fromiter(
            (arc for leaving in arcs for arc in leaving),
            [("label", np.int64), ("word", np.int64), ("cost", float), ("target", np.int64)],
        )
        ends = np.full(len(arcs), np.inf)
        ends[list(finals)] = list(finals.values())
        sources = np.arange(len(arcs)).repeat([len(leaving) for leaving in arcs])
        return cls(sources, table["label"], table["word"], table["cost"], table["target"], ends)

    @classmethod
    def from_rows(cls, rows: "array[float]", state_count: int, finals: dict[int, float]) -> "Fst":
        """`rows` has five numbers for each arc: its source, and then as in `Arc`."""
        sources, labels, words, costs, targets = np.frombuffer(rows).reshape(-1, 5).T
        ends = np.full(state_count, np.inf)
        ends[list(finals)] = list(finals.values())
        return cls(
            sources.astype(np.int32),
            labels.astype(np.int64),  # a triphone's may not fit in fewer
            words.astype(np.int32),
            costs.copy(),
            targets.astype(np.int32),
            ends,
        )

    def to_lists(self) -> tuple[list[list[Arc]], dict[int, float]]:
        order, starts = self.by_source()
        columns = (self.labels, self.words, self.costs, self.targets)
        flat = list(zip(*(column[order].tolist() for column in columns), strict=True))
        bounds = starts.tolist()
        ends = np.flatnonzero(np.isfinite(self.finals))
        return (
            [flat[bounds[state] : bounds[state + 1]] for state in range(self.state_count)],
            dict(zip(ends.tolist(), self.finals[ends].tolist(), strict=True)),
        )

    @property
    def state_count(self) -> int:
        return len(self.finals)

    def by_source(self) -> tuple[Ints, Ints]:
        """The arcs in order of their source, and where each state's run starts in that order."""
        counts = np.bincount(self.sources, minlength=self.state_count)
        return self.sources.argsort(kind="stable"), run_starts(counts)

    def reachable(self) -> "Fst":
        """Without the states that no arc enters, nor those that only they lead to."""
        kept = np.ones(self.state_count, bool)
        while True:
            live = kept[self.sources]
            entered = np.zeros_like(kept)
            entered[0] = entered[self.targets[live]] = True
            if (entered == kept).all():
                break
            kept = entered
        return self.with_only(kept)

    def with_only(self, kept: NDArray[np.bool_]) -> "Fst":
        """No arc may lead from a kept state to another."""
        if kept.all():
            return self
        live, numbers = kept[self.sources], kept.cumsum(dtype=self.targets.dtype) - 1
        return Fst(
            numbers[self.sources[live]],
            self.labels[live],
            self.words[live],
            self.costs[live],
            numbers[self.targets[live]],
            self.finals[kept],
        )

    def bypass_empty_arcs(self) -> "Fst":
        """Replace an empty arc with the arcs that follow it, where they are few or only its own.

        The states that it led to may be left unreachable.
        """
        order, starts = self.by_source()
        fan_out = np.diff(starts)
        fan_in = np.bincount(self.targets, minlength=self.state_count)
        no_room = np.isfinite(self.finals)  # for the word of an arc that enters
        no_room[self.sources[self.words > 0]] = True
        cheap = ((fan_out <= FEW_ARCS) | (fan_in == 1))[self.targets]
        gone = (self.labels == 0) & cheap & ~((self.words > 0) & no_room[self.targets])
        if not gone.any():
            return self
        counts = fan_out[self.targets[gone]]
        before = np.flatnonzero(gone).repeat(counts)
        after = order[ranges(starts[self.targets[gone]], counts)]
        del order, starts, fan_out, fan_in
        finals = self.finals.copy()
        np.minimum.at(finals, self.sources[gone], self.costs[gone] + finals[self.targets[gone]])
        return Fst(
            np.concatenate([self.sources[~gone], self.sources[before]]),
            np.concatenate([self.labels[~gone], self.labels[after]]),
            np.concatenate([self.words[~gone], self.words[before] + self.words[after]]),
            np.concatenate([self.costs[~gone], self.costs[before] + self.costs[after]]),
            np.concatenate([self.targets[~gone], self.targets[after]]),
            finals,
        )
