"""Phones in context, and the table that ties their HMM states.

A context is a row (phone, position in the word, HMM state, left phone, right phone).
Phone 0 is silence. It ignores its context and owns the first tied states.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

SILENCE = "<sil>"
NOISE = "<nsn>"
NOISE_WORD = "[noise]"
UNKNOWN_WORD = "[unk]"

PHONE_STATES = 3
SILENCE_STATES = 5
UNLABELLED = -1  # in place of a network's output
POSITIONS = 4
BEGIN, INSIDE, END, ALONE = range(POSITIONS)
PHONE, POSITION, STATE, LEFT, RIGHT = range(5)


@dataclass(frozen=True, eq=False)
class Tying:
    """The tied state of every context, seen in training or not.

    Neighbours that a (phone, position, state) treats alike share a class, so the table stays small.
    """

    phones: tuple[str, ...]
    rows: NDArray[np.int32]  # (phone, position, state, left): where that row starts in `states`
    columns: NDArray[np.int32]  # (phone, position, state, right): the place within a row
    states: NDArray[np.uint16]

    @classmethod
    def from_grids(
        cls, phones: Sequence[str], grid: Callable[[int, int, int], NDArray[np.integer]]
    ) -> "Tying":
        """`grid(phone, position, state)` gives a speech phone's tied states as (left, right)."""
        shape = (len(phones), POSITIONS, PHONE_STATES, len(phones))
        rows, columns = np.zeros(shape, np.int32), np.zeros(shape, np.int32)
        tables: list[NDArray[np.integer]] = [np.arange(SILENCE_STATES)]
        size = SILENCE_STATES
        for phone, position, state in np.ndindex(shape[:3]):
            if phone == 0:
                continue
            table, left = np.unique(grid(phone, position, state), axis=0, return_inverse=True)
            table, right = np.unique(table, axis=1, return_inverse=True)
            rows[phone, position, state] = size + left.ravel() * table.shape[1]
            columns[phone, position, state] = right.ravel()
            tables.append(table.ravel())
            size += table.size
        return cls(tuple(phones), rows, columns, np.concatenate(tables).astype(np.uint16))

    @classmethod
    def monophone(cls, phones: Sequence[str]) -> "Tying":
        def grid(phone: int, position: int, state: int) -> NDArray[np.integer]:
            tied = SILENCE_STATES + (phone - 1) * PHONE_STATES + state
            return np.full((len(phones), len(phones)), tied)

        return cls.from_grids(phones, grid)

    @property
    def state_count(self) -> int:
        return int(self.states.max()) + 1

    def lookup(self, contexts: NDArray[np.integer]) -> NDArray[np.uint16]:
        """The tied state of each row of `contexts`: (n, 5)."""
        phone, position, state, left, right = contexts.T
        root = (phone, position, np.minimum(state, PHONE_STATES - 1))
        place = self.rows[(*root, left)] + self.columns[(*root, right)]
        tied: NDArray[np.uint16] = self.states[np.where(phone == 0, state, place)]
        return tied

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        return {field.name: np.asarray(getattr(self, field.name)) for field in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "Tying":
        phones = tuple(str(phone) for phone in arrays["phones"])
        return cls(phones, arrays["rows"], arrays["columns"], arrays["states"])


def outputs_of(states: NDArray[np.int64]) -> NDArray[np.int64]:
    """A network's. Silence's states share the first, and negative states stay unlabelled."""
    return np.where(states < 0, UNLABELLED, np.maximum(states - (SILENCE_STATES - 1), 0))
