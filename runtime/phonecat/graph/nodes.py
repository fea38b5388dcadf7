"""From a transducer, whose arcs emit, to a graph whose nodes do."""

import numpy as np
from numpy.typing import NDArray

from phonecat.core.arrays import Ints, ranges, run_starts
from phonecat.core.graph import NO_STATE, Graph
from phonecat.graph.fst import Fst

HUB_COST = 8  # a non-emitting node costs the search about as much as this many arcs


def to_graph(fst: Fst, states: Ints, marks: Ints, words: tuple[str, ...]) -> tuple[Graph, Ints]:
    """The graph, and each node's label. `states` and `marks` are looked up by label.

    There is a node for each label that enters a state, and it takes a copy of the state's arcs.
    Where that would make too many copies, the nodes meet in a non-emitting hub.
    """
    label_count = len(states)
    entries = fst.targets * label_count + fst.labels
    order, starts = fst.by_source()
    fan_out = np.diff(starts)
    keys = _distinct(entries)
    fan_in = np.bincount(keys[keys % label_count > 0] // label_count, minlength=fst.state_count)
    crowded = fan_in * fan_out > fan_in + fan_out + HUB_COST
    crowded[0] = True
    keys = _distinct(np.concatenate([keys, np.flatnonzero(crowded) * label_count]))
    owners, labels = np.divmod(keys, label_count)

    # A state that an empty arc enters has its hub already, so a single arc to it is the cheaper.
    has_hub = np.zeros(fst.state_count, bool)
    has_hub[owners[labels == 0]] = True
    joins = (labels > 0) & (crowded | (has_hub & (fan_out > HUB_COST)))[owners]
    counts = np.where(joins, 1, fan_out[owners])
    joining = joins.repeat(counts)
    arcs = order[ranges(np.where(joins, 0, starts[owners]), counts)]
    entered = np.where(joining, (owners * label_count).repeat(counts), entries[arcs])
    targets = keys.searchsorted(entered)

    node_order = _order_nodes(labels > 0, np.arange(len(keys)).repeat(counts), targets)
    numbers = np.empty_like(node_order)
    numbers[node_order] = np.arange(len(node_order))
    arc_order = ranges(run_starts(counts)[node_order], counts[node_order])
    labels = labels[node_order]
    graph = Graph(
        states=np.where(labels > 0, states[labels], NO_STATE).astype(np.uint16),
        marks=np.where(labels > 0, marks[labels], 0).astype(np.uint8),
        finals=np.where(joins, np.inf, fst.finals[owners])[node_order].astype(np.float32),
        arc_starts=run_starts(counts[node_order]).astype(np.uint32),
        arc_targets=numbers[targets[arc_order]].astype(np.uint32),
        arc_costs=np.where(joining, 0, fst.costs[arcs])[arc_order].astype(np.float32),
        arc_words=np.where(joining, 0, fst.words[arcs])[arc_order].astype(np.uint32),
        words=words,
    )
    return graph, labels


def _distinct(values: Ints) -> Ints:
    """Several times quicker than np.unique, which hashes before it sorts."""
    values = np.sort(values)
    return values.compress(np.concatenate([[True], values[1:] != values[:-1]]))


def _order_nodes(emitting: NDArray[np.bool_], sources: Ints, targets: Ints) -> Ints:
    """The start, the other non-emitting nodes with their arcs going forwards, then the rest."""
    empty = ~(emitting[sources] | emitting[targets])
    sources, targets = sources[empty], targets[empty]
    depth = np.ones(len(emitting), np.int64)
    depth[0] = 0
    while (late := depth[targets] <= depth[sources]).any():
        np.maximum.at(depth, targets[late], depth[sources[late]] + 1)
        if depth.max() > len(sources) + 1:
            raise ValueError("the grammar has a cycle of empty steps")
    depth[emitting] = depth.max() + 1
    return depth.argsort(kind="stable")
