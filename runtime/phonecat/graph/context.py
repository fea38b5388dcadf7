"""From phones to the HMM states of triphones, across word boundaries."""

import math
from array import array

import numpy as np

from phonecat.core.arrays import Ints, ranges, run_starts
from phonecat.core.graph import PAUSE_START, WORD_START
from phonecat.graph.fst import Fst
from phonecat.graph.phone_network import PAUSE, PLACES
from phonecat.language.phones import ALONE, BEGIN, PHONE_STATES, SILENCE_STATES

MARK = 5  # the column after those of a context
FIRST_READ = -(1 << 23)  # keeps soundless labels before the first phone apart from those after
_MARKS = np.zeros(PLACES, np.int64)
_MARKS[[BEGIN, ALONE, PAUSE]] = WORD_START, WORD_START, PAUSE_START


def add_context(fst: Fst, phone_count: int) -> Fst:
    """Label the arcs with triphones: (symbol * phone_count + left) * phone_count + right.

    A phone is put out when the next is read, since only then is its right neighbour known.
    Silence and the unknown word ignore their neighbours, and both look like silence to them.
    """
    neighbour = [0] + [phone for phone in (*range(phone_count), 0) for _ in range(PLACES)]
    square = phone_count * phone_count
    order, bounds = fst.by_source()
    starts, finals = bounds.data, fst.finals.data
    labels, words, costs, targets = (
        column[order].data for column in (fst.labels, fst.words, fst.costs, fst.targets)
    )
    # A state is (state of the phone network, symbol still to be put out, its left neighbour),
    # as one number: a dictionary of tuples would take twice the memory. State 1 is the end.
    span = len(neighbour) * phone_count
    keys, numbers = array("q", [0, -1]), {0: 0}
    rows = array("d")
    for state, key in enumerate(keys):
        if key < 0:
            continue
        context = key % span
        held, left = divmod(context, phone_count)
        phone = neighbour[held]
        triphone = held * square + left * phone_count
        reached = [(key // span, 0.0)]
        for source, so_far in reached:
            for arc in range(starts[source], starts[source + 1]):
                label, word, cost = labels[arc], words[arc], so_far + costs[arc]
                if label > 0:
                    right = neighbour[label]
                    key = targets[arc] * span + label * phone_count + (phone if right else 0)
                    label = triphone + right if phone else triphone or FIRST_READ
                elif label or word:
                    key = targets[arc] * span + context
                else:
                    reached.append((targets[arc], cost))
                    continue
                number = numbers.setdefault(key, len(keys))
                if number == len(keys):
                    keys.append(key)
                rows.extend((state, label, word, cost, number))
            if held and finals[source] < math.inf:
                rows.extend((state, triphone, 0, so_far + finals[source], 1))
    state_count = len(keys)
    del keys, numbers
    return Fst.from_rows(rows, state_count, {1: 0.0})


def add_hmms(fst: Fst, phone_count: int) -> tuple[Fst, Ints]:
    """Replace each triphone with its states. Label n is row n - 1 of the table that comes back.

    Its columns are phone, position, HMM state, left, right and mark. The unknown word is one state.
    """
    sounding = fst.labels > 0
    symbols, neighbours = np.divmod(fst.labels, phone_count * phone_count)
    phones, places = np.divmod(symbols - 1, PLACES)
    silent = sounding & (phones == 0)
    lengths = np.where(sounding & (phones < phone_count), PHONE_STATES, 1)
    lengths[silent] = SILENCE_STATES
    starts = run_starts(lengths)
    first, last = starts[:-1], starts[1:] - 1
    arc = np.arange(len(lengths)).repeat(lengths)
    step = ranges(np.zeros_like(lengths), lengths)

    table = np.zeros((len(arc), MARK + 1), np.int64)
    left, right = np.divmod(neighbours, phone_count)
    for column, values in ((0, phones), (1, np.minimum(places, ALONE)), (3, left), (4, right)):
        table[:, column] = (values * sounding)[arc]
    table[:, 2] = step
    table[first, MARK] = _MARKS[places]

    # Each step but a phone's last leads to a new state. Silence may go back from 3 to 1.
    targets = fst.state_count + np.arange(len(arc)) - arc
    sources = targets - 1
    sources[first], targets[last] = fst.sources, fst.targets
    labels = np.where(sounding[arc], np.arange(1, len(arc) + 1), fst.labels[arc])
    back = first[silent] + 1
    words, costs = np.zeros(len(arc) + len(back), np.int64), np.zeros(len(arc) + len(back))
    words[first], costs[first] = fst.words, fst.costs
    expanded = Fst(
        np.concatenate([sources, targets[back + 2]]),
        np.concatenate([labels, labels[back]]),
        words,
        costs,
        np.concatenate([targets, targets[back]]),
        np.concatenate([fst.finals, np.full(len(arc) - len(lengths), np.inf)]),
    )
    return expanded, table
