"""The word [unk]: any run of phones, each in its most usual form."""

import numpy as np

from phonecat.core.graph import WORD_START
from phonecat.graph.fst import Fst
from phonecat.language.phones import INSIDE, NOISE, PHONE_STATES, Tying

# Lower, and [unk] swallows words of the grammar. Higher, and other speech is forced onto them.
# Chosen on held-out English and Gujarati digits.
PHONE_COST = 2.0


def usual_states(tying: Tying) -> list[tuple[int, ...]]:
    """For each speech phone, the tied states that the most pairs of neighbours give it."""
    count = len(tying.phones)
    left, right = np.divmod(np.arange(count * count), count)

    def usual(phone: int, state: int) -> int:
        contexts = np.stack(np.broadcast_arrays(phone, INSIDE, state, left, right), axis=1)
        return int(np.bincount(tying.lookup(contexts)).argmax())

    return [
        tuple(usual(phone, state) for state in range(PHONE_STATES))
        for phone in range(1, count)
        if tying.phones[phone] != NOISE
    ]


def add_phone_loops(fst: Fst, unknown: int, tying: Tying, marks: int) -> Fst:
    """Put a loop in the place of each arc labelled `unknown`. Arcs to one state share a loop."""
    if not (fst.labels == unknown).any():
        return fst
    phones = [[1 + state * marks for state in states] for states in usual_states(tying)]
    arcs, finals = fst.to_lists()
    entries: dict[int, int] = {}

    def add_loop(target: int) -> int:
        entry, between = len(arcs), len(arcs) + 1
        arcs.extend([[], [(0, 0, 0.0, target)]])
        for first, second, third in phones:
            arcs[entry].append((first + WORD_START, 0, PHONE_COST, len(arcs)))
            arcs[between].append((first, 0, PHONE_COST, len(arcs)))
            arcs.append([(second, 0, 0.0, len(arcs) + 1)])
            arcs.append([(third, 0, 0.0, between)])
        return entry

    for leaving in arcs[: fst.state_count]:
        for place, (label, word, cost, target) in enumerate(leaving):
            if label == unknown:
                if target not in entries:
                    entries[target] = add_loop(target)
                leaving[place] = (0, word, cost, entries[target])
    return Fst.from_lists(arcs, finals)
