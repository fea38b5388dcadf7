"""Tying states with a decision tree whose questions are found from the data."""

import heapq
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
from phonecat_trainer.models.clustering import merges
from phonecat_trainer.models.gmm import single_gaussian_likelihood

_FIELD_BITS = 12


def context_codes(contexts: Ints) -> Ints:
    """One number for each row. They sort as the rows do."""
    codes: Ints = contexts.astype(np.int64) @ (1 << _FIELD_BITS * np.arange(5)[::-1])
    return codes


@dataclass
class ContextStats:
    """One diagonal Gaussian's statistics for every context seen."""

    contexts: Ints  # (seen, 5), sorted
    moments: Floats  # (seen, 1 + 2 features)

    @classmethod
    def pool(cls, contexts: Ints, moments: Floats) -> "ContextStats":
        _, first, groups = np.unique(
            context_codes(contexts), return_index=True, return_inverse=True
        )
        return cls(contexts[first], group_sums(moments.astype(np.float64), groups, len(first)))

    def __iadd__(self, other: "ContextStats") -> "ContextStats":
        return self.pool(
            np.vstack([self.contexts, other.contexts]), np.vstack([self.moments, other.moments])
        )


def find_questions(stats: ContextStats, phone_count: int) -> Floats:
    """Sets of phones that sound alike: (questions, phones).

    They are the clusters met in merging the phones, by the whole phone and by each of its states.
    """
    phones, states = stats.contexts[:, PHONE].astype(np.int64), stats.contexts[:, STATE]
    states = np.where(phones == 0, states * PHONE_STATES // SILENCE_STATES, states)
    moments = group_sums(stats.moments, phones * PHONE_STATES + states, phone_count * PHONE_STATES)
    moments = moments.reshape(phone_count, PHONE_STATES, -1)
    questions = list(np.eye(phone_count, dtype=bool))
    for view in (moments, *moments.swapaxes(0, 1)):
        members = np.eye(phone_count, dtype=bool)
        for kept, absorbed in merges(view):
            members[kept] |= members[absorbed]
            questions.append(members[kept].copy())
    return np.unique(questions, axis=0)


@dataclass
class _Leaf:
    root: tuple[int, int]  # phone, state
    seen: Ints  # rows of the statistics
    allowed: dict[int, Floats]  # for each column asked about, the values that lead here


def _best_split(
    leaf: _Leaf, stats: ContextStats, questions: dict[int, Floats], least_count: float
) -> tuple[float, int, int]:
    """Gain, column and question."""
    best = (0.0, 0, 0)
    moments = stats.moments[leaf.seen]
    whole = moments.sum(axis=0)
    if whole[0] < 2 * least_count:
        return best
    for column, sets in questions.items():
        yes = sets[:, stats.contexts[leaf.seen, column]] @ moments
        no = whole - yes
        gains = single_gaussian_likelihood(yes) + single_gaussian_likelihood(no)
        gains[np.minimum(yes[:, 0], no[:, 0]) < least_count] = -np.inf
        gain = float(gains.max() - single_gaussian_likelihood(whole))
        best = max(best, (gain, column, int(gains.argmax())))
    return best


def grow_tree(
    stats: ContextStats,
    phones: Sequence[str],
    states: int,
    least_count: float,
    *,
    ask_position: bool = True,
) -> Tying:
    """Splits the leaf that gains most until there are `states`, or no leaf has frames to spare."""
    phone_sets = find_questions(stats, len(phones))
    questions = {LEFT: phone_sets, RIGHT: phone_sets}
    if ask_position:
        subsets = np.arange(1, 2 ** (POSITIONS - 1))
        questions[POSITION] = subsets[:, None] >> np.arange(POSITIONS) & 1 == 1
    sizes = {POSITION: POSITIONS, LEFT: len(phones), RIGHT: len(phones)}
    leaves: dict[int, _Leaf] = {}
    queue: list[tuple[float, int, int, int]] = []

    def place(index: int, leaf: _Leaf) -> None:
        leaves[index] = leaf
        gain, column, question = _best_split(leaf, stats, questions, least_count)
        if gain > 0:
            heapq.heappush(queue, (-gain, index, column, question))

    for phone in range(1, len(phones)):
        for state in range(PHONE_STATES):
            seen = (stats.contexts[:, PHONE] == phone) & (stats.contexts[:, STATE] == state)
            anything = {column: np.ones(size, bool) for column, size in sizes.items()}
            place(len(leaves), _Leaf((phone, state), np.flatnonzero(seen), anything))
    while queue and SILENCE_STATES + len(leaves) < states:
        _, index, column, question = heapq.heappop(queue)
        leaf, asked = leaves[index], questions[column][question]
        for slot, answer in ((index, asked), (len(leaves), ~asked)):
            seen = leaf.seen[answer[stats.contexts[leaf.seen, column]]]
            allowed = leaf.allowed | {column: leaf.allowed[column] & answer}
            place(slot, _Leaf(leaf.root, seen, allowed))
    return _tying_of(phones, list(leaves.values()))


def _tying_of(phones: Sequence[str], leaves: list[_Leaf]) -> Tying:
    by_root: dict[tuple[int, int], list[tuple[int, _Leaf]]] = {}
    for tied, leaf in enumerate(sorted(leaves, key=lambda leaf: leaf.root), SILENCE_STATES):
        by_root.setdefault(leaf.root, []).append((tied, leaf))

    def grid(phone: int, position: int, state: int) -> Ints:
        table = np.zeros((len(phones), len(phones)), np.int64)
        for tied, leaf in by_root[phone, state]:
            if leaf.allowed[POSITION][position]:
                table[np.ix_(leaf.allowed[LEFT], leaf.allowed[RIGHT])] = tied
        return table

    return Tying.from_grids(phones, grid)


def state_roots(tying: Tying) -> Ints:
    """The (phone, HMM state) that each tied state stands for: (states, 2)."""
    roots = np.zeros((tying.state_count, 2), np.int64)
    for phone, position, state in np.ndindex(tying.rows.shape[:3]):
        rows, columns = tying.rows[phone, position, state], tying.columns[phone, position, state]
        roots[tying.states[np.add.outer(np.unique(rows), np.unique(columns))]] = phone, state
    roots[:SILENCE_STATES] = [(0, state) for state in range(SILENCE_STATES)]
    return roots
