"""Determinising a large transducer a piece at a time, since OpenFst takes 450 bytes a state.

Some states are ports. A piece is what a run of ports leads to before any port comes again. Each
port has a soundless label of its own, so the determinised pieces can be joined where it stands.
The paths stay the same. Only paths that pass different ports together are not merged.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phonecat.core.arrays import Ints, ranges
from phonecat.graph.fst import Fst

PIECE_ARCS = 20_000
# Port n is named by the label -(_NAME + n), and left for by -(_LEAVE + n). The second takes up the
# words and costs that determinisation has held back, so the first has none.
_NAME, _LEAVE = 1 << 28, 1 << 29
_TYPES = ("i4", "i4", "i4", "f8", "i4", "f8")  # of the fields of an Fst

Mask = NDArray[np.bool_]


def in_pieces(
    fst: Fst, ports: Mask, work: Callable[[Fst], Fst], watch: Callable[[int, int, float], None]
) -> Fst:
    """`work` done on each piece, which must keep its negative labels. State 0 must be a port.

    `watch` is told the states and arcs so far, and the share of the ports that they come from.
    """
    port_finals = np.full(int(ports.sum()), np.inf)
    # These grow in place. Many small arrays would leave the heap full of holes once joined.
    columns = [bytearray() for _ in _TYPES]
    columns[-1] += port_finals.tobytes()
    states, arcs = len(port_finals), 0
    for piece, share in _pieces(fst, ports):
        part = _placed(work(piece), states, port_finals)
        for column, values, kind in zip(columns, part, _TYPES, strict=True):
            column.extend(values.astype(kind).tobytes())
        states, arcs = states + len(part[-1]), arcs + len(part[0])
        watch(states, arcs, share)
    joined: list[NDArray[Any]] = list(map(np.frombuffer, columns, _TYPES))
    joined[-1][: len(port_finals)] = port_finals
    return Fst(*joined)


def _pieces(fst: Fst, ports: Mask) -> Iterator[tuple[Fst, float]]:
    order, starts = fst.by_source()
    roots, port_numbers = np.flatnonzero(ports), ports.cumsum() - 1

    def arcs_after(states: Ints, most: float) -> Ints | None:
        found, seen = [], states[:0]
        while len(states):
            found.append(order[ranges(starts[states], starts[states + 1] - starts[states])])
            if (most := most - len(found[-1])) < 0:
                return None
            targets = fst.targets[found[-1]]
            states = np.setdiff1d(targets[~ports[targets]], seen)
            seen = np.concatenate([seen, states])
        return np.concatenate(found)

    done, count = 0, 1
    while done < len(roots):
        batch = roots[done : done + count]
        arcs = arcs_after(batch, PIECE_ARCS if len(batch) > 1 else np.inf)
        if arcs is None:
            count = len(batch) // 2
            continue
        done += len(batch)
        count *= 2 if 2 * len(arcs) < PIECE_ARCS else 1
        yield _cut(fst, batch, arcs, ports, port_numbers), done / len(roots)


def _cut(fst: Fst, roots: Ints, arcs: Ints, ports: Mask, port_numbers: Ints) -> Fst:
    """The states are a start, an end, those of the piece, and two for each port that it reaches."""
    targets = fst.targets[arcs]
    leaving = ports[targets]
    inner = np.union1d(roots, targets[~leaving])
    exits, which = np.unique(port_numbers[targets[leaving]], return_inverse=True)
    doors = 2 + len(inner) + 2 * np.arange(len(exits))
    local = 2 + inner.searchsorted(targets)
    local[leaving] = doors[which]
    nothing = np.zeros(len(roots) + 2 * len(exits), np.int64)
    return Fst(
        np.concatenate([2 + inner.searchsorted(fst.sources[arcs]), 0 * roots, doors, doors + 1]),
        np.concatenate(
            [fst.labels[arcs], -_NAME - port_numbers[roots], -_LEAVE - exits, -_NAME - exits]
        ),
        np.concatenate([fst.words[arcs], nothing]),
        np.concatenate([fst.costs[arcs], nothing]),
        np.concatenate([local, 2 + inner.searchsorted(roots), doors + 1, np.ones_like(doors)]),
        np.concatenate([[np.inf, 0], fst.finals[inner], np.full(2 * len(exits), np.inf)]),
    )


def _placed(piece: Fst, first: int, port_finals: NDArray[np.float64]) -> tuple[NDArray[Any], ...]:
    """Its share of each field of the whole. Ports get their numbers, and the rest from `first`."""
    piece = replace(piece, labels=np.where(piece.labels <= -_LEAVE, 0, piece.labels))
    sources, targets = piece.sources, piece.targets
    naming = piece.labels <= -_NAME
    entering, leaving = naming & (sources == 0), naming & (sources > 0)
    numbers = np.full(piece.state_count, -1, np.int32)
    numbers[targets[entering]] = -_NAME - piece.labels[entering]
    numbers[sources[leaving]] = -_NAME - piece.labels[leaving]
    port_finals[numbers[targets[entering]]] = piece.finals[targets[entering]]

    # A state that only goes on to a port, saying nothing, is that port.
    alone = (np.bincount(sources, minlength=piece.state_count) == 1) & np.isinf(piece.finals)
    idle = (piece.labels == 0) & (piece.words == 0) & (piece.costs == 0) & alone[sources]
    idle &= (numbers[sources] < 0) & (numbers[targets] >= 0)
    numbers[sources[idle]] = numbers[targets[idle]]

    own = numbers < 0
    own[0] = own[targets[leaving]] = False
    numbers[own] = first + np.arange(own.sum())
    kept = ~(naming | idle)
    said = (piece.labels[kept], piece.words[kept], piece.costs[kept])
    return numbers[sources[kept]], *said, numbers[targets[kept]], piece.finals[own]
