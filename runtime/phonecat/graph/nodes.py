"""From a transducer, whose arcs emit, to a graph whose nodes do."""

import numpy as np
from numpy.typing import NDArray

from phonecat.core.arrays import Ints, ranges, run_starts
from phonecat.core.graph import NO_STATE, Graph
from phonecat.graph.fst import Fst, Numbers

HUB_COST = 8  # a non-emitting node costs the search about as much as this many arcs


def to_graph(fst: Fst, states: Ints, marks: Ints, words: tuple[str, ...]) -> tuple[Graph, Numbers]:
    """The graph, and each node's label. `states` and `marks` are looked up by label.

    There is a node for each label that enters a state, and it takes a copy of the state's arcs.
    Where that would make too many copies, the nodes meet in a non-emitting hub.
    """
    owners, labels, joins = _nodes(fst, len(states))
    counts, arcs, targets = _copy_arcs(fst, owners, labels, joins, len(states))
    finals = np.where(joins, np.float32(np.inf), fst.finals.astype(np.float32)[owners])
    del owners

    node_order = _order_nodes(labels > 0, counts, targets)
    arc_order = ranges(run_starts(counts)[node_order], counts[node_order])
    numbers = np.empty(len(node_order), np.uint32)
    numbers[node_order] = np.arange(len(node_order), dtype=np.uint32)
    arcs, targets, labels = arcs[arc_order], targets[arc_order], labels[node_order]
    joining = joins.repeat(counts)[arc_order]
    del arc_order
    graph = Graph(
        states=np.where(labels > 0, states.astype(np.uint16)[labels], np.uint16(NO_STATE)),
        marks=np.where(labels > 0, marks.astype(np.uint8)[labels], np.uint8(0)),
        finals=finals[node_order],
        arc_starts=run_starts(counts[node_order]).astype(np.uint32),
        arc_targets=numbers[targets],
        arc_costs=np.where(joining, np.float32(0), fst.costs.astype(np.float32)[arcs]),
        arc_words=np.where(joining, np.uint32(0), fst.words.astype(np.uint32)[arcs]),
        words=words,
    )
    return graph, labels


def _nodes(fst: Fst, label_count: int) -> tuple[Numbers, Numbers, NDArray[np.bool_]]:
    """Each node's state and label, in that order, and whether its one arc goes to a hub."""
    fan_out = np.bincount(fst.sources, minlength=fst.state_count)
    keys = _distinct(_keys(fst.targets, fst.labels, label_count))
    fan_in = np.bincount(keys[keys % label_count > 0] // label_count, minlength=fst.state_count)
    crowded = fan_in * fan_out > fan_in + fan_out + HUB_COST
    crowded[0] = True
    wide = fan_out > HUB_COST
    del fan_in, fan_out
    keys = _distinct(np.concatenate([keys, np.flatnonzero(crowded) * label_count]))
    owners, labels = (each.astype(np.int32) for each in np.divmod(keys, label_count))

    # A state that an empty arc enters has its hub already, so a single arc to it is the cheaper.
    has_hub = np.zeros(fst.state_count, bool)
    has_hub[owners[labels == 0]] = True
    return owners, labels, (labels > 0) & (crowded | (has_hub & wide))[owners]


def _copy_arcs(
    fst: Fst, owners: Numbers, labels: Numbers, joins: NDArray[np.bool_], label_count: int
) -> tuple[Ints, Numbers, Numbers]:
    """Each node's number of arcs; and for each arc, the one that it copies and its target node."""
    order, starts = fst.by_source()
    counts = np.where(joins, 1, np.diff(starts)[owners])
    starts = np.where(joins, 0, starts[owners])
    narrow = order.astype(np.int32)
    del order
    arcs = narrow[ranges(starts, counts)]
    del narrow, starts
    entered = _keys(fst.targets[arcs], fst.labels[arcs], label_count)
    entered[joins.repeat(counts)] = owners[joins].astype(np.int64) * label_count
    return counts, arcs, _keys(owners, labels, label_count).searchsorted(entered).astype(np.int32)


def _keys(states: Numbers, labels: Numbers, label_count: int) -> Ints:
    keys = states.astype(np.int64)
    keys *= label_count
    keys += labels
    return keys


def _distinct(values: Ints) -> Ints:
    """Sorts `values`. Several times quicker than np.unique, which hashes before it sorts."""
    values.sort()
    return values.compress(np.concatenate([[True], values[1:] != values[:-1]]))


def _order_nodes(emitting: NDArray[np.bool_], counts: Ints, targets: Numbers) -> Ints:
    """The start, the other non-emitting nodes with their arcs going forwards, then the rest."""
    sources = np.arange(len(emitting), dtype=np.int32).repeat(counts)
    empty = ~(emitting[sources] | emitting[targets])
    sources, targets = sources[empty], targets[empty]
    depth = np.ones(len(emitting), np.int32)
    depth[0] = 0
    while (late := depth[targets] <= depth[sources]).any():
        np.maximum.at(depth, targets[late], depth[sources[late]] + 1)
        if depth.max() > len(sources) + 1:
            raise ValueError("the grammar has a cycle of empty steps")
    depth[emitting] = depth.max() + 1
    return depth.argsort(kind="stable")
