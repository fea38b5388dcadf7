"""Determinisation and minimisation, by OpenFst. Arrays cross over whole, as ConstFst files."""

import os
import struct
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from phonecat.errors import GrammarError
from phonecat.filenames import narrow_path
from phonecat.graph.fst import Fst

DELTA = 1 / 4096  # costs closer than this count as equal
_MAGIC, _VERSION, _EXPANDED = 2125659606, 2, 1
_TYPES = b"\5\0\0\0const\10\0\0\0standard"
_HEADER = struct.Struct(f"=i{len(_TYPES)}siiQqqq")  # ... version, flags, properties, start, sizes
_STATE = np.dtype([("final", "f4"), ("first", "u4"), ("count", "u4"), ("empty", "u4", 2)])
_ARC = np.dtype([("label", "i4"), ("word", "i4"), ("cost", "f4"), ("target", "i4")])
_SOUNDLESS = 1 << 30  # OpenFst wants positive labels, so -n crosses over as this + n


def determinise(fst: Fst) -> Fst:
    """One arc for each label and state. Sums in the log semiring bring costs forward."""
    import kaldifst

    machine = _to_openfst(fst)
    kaldifst.determinize_star(machine, delta=DELTA, use_log=True)
    return _from_openfst(machine)


def minimise(fst: Fst) -> Fst:
    """Merge states with the same future. Words and costs stay where they are."""
    import kaldifst

    machine = _to_openfst(fst)
    kaldifst.minimize_encoded(machine, delta=DELTA)
    return _from_openfst(machine)


def _narrow(path: Path) -> bytes:
    folder = narrow_path(str(path.parent), "Set TMPDIR to a folder with an English name.")
    return os.path.join(folder, path.name.encode())


def _to_openfst(fst: Fst) -> Any:
    import kaldifst

    order, starts = fst.by_source()
    states, arcs = np.zeros(fst.state_count, _STATE), np.empty(len(order), _ARC)
    states["final"], states["first"], states["count"] = fst.finals, starts[:-1], np.diff(starts)
    for side, labels in enumerate((fst.labels, fst.words)):
        states["empty"][:, side] = np.bincount(fst.sources[labels == 0], minlength=len(states))
    arcs["label"] = np.where(fst.labels < 0, _SOUNDLESS - fst.labels, fst.labels)
    arcs["word"], arcs["cost"], arcs["target"] = fst.words, fst.costs, fst.targets
    header = _HEADER.pack(_MAGIC, _TYPES, _VERSION, 0, _EXPANDED, 0, len(states), len(arcs))
    with tempfile.TemporaryDirectory(prefix="phonecat-") as folder:
        path = Path(folder, "graph.fst")
        path.write_bytes(b"".join((header, states.tobytes(), arcs.take(order).tobytes())))
        return kaldifst.StdVectorFst(kaldifst.StdConstFst.read(_narrow(path)))


def _from_openfst(machine: Any) -> Fst:
    """The start comes back as a new state 0, which no arc enters."""
    import kaldifst

    with tempfile.TemporaryDirectory(prefix="phonecat-") as folder:
        path = Path(folder, "graph.fst")
        if not kaldifst.StdConstFst(machine).write(_narrow(path)):
            raise GrammarError(f"The graph does not fit in {folder}. Free space, or set TMPDIR.")
        content = path.read_bytes()
    *_, start, state_count, arc_count = _HEADER.unpack_from(content)
    states = np.frombuffer(content, _STATE, state_count, _HEADER.size)
    arcs = np.frombuffer(content, _ARC, arc_count, _HEADER.size + states.nbytes)
    first, count = int(states["first"][start]), int(states["count"][start])
    arcs = arcs.take(np.append(np.arange(first, first + count), np.arange(arc_count)))
    states = states.take(np.append(np.array([start]), np.arange(state_count)))
    labels = arcs["label"].astype(np.int64)
    return Fst(
        np.arange(len(states)).repeat(states["count"].astype(np.int64)),
        np.where(labels > _SOUNDLESS, _SOUNDLESS - labels, labels),
        arcs["word"].astype(np.int64),
        arcs["cost"].astype(np.float64),
        arcs["target"].astype(np.int64) + 1,
        states["final"].astype(np.float64),
    ).reachable()
