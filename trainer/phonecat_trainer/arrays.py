"""Array types, and the few array idioms that the trainer repeats."""

from dataclasses import dataclass, fields
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from phonecat.core import ffi

Floats = NDArray[Any]
Ints = NDArray[Any]
T = TypeVar("T")
AdditiveT = TypeVar("AdditiveT", bound="Additive")


@dataclass(frozen=True)
class Update(Generic[T]):
    """A re-estimated model, and how much its objective rose (in nats, over all frames)."""

    model: T
    gain: float


@dataclass
class Additive:
    """Statistics whose total over shards is the sum of each field."""

    def __iadd__(self: AdditiveT, other: AdditiveT) -> AdditiveT:
        for field in fields(self):
            setattr(self, field.name, getattr(self, field.name) + getattr(other, field.name))
        return self


def c_array(array: NDArray[Any]) -> Any:
    """A pointer for libphonecat, which keeps the array alive."""
    kind = {"float64": "double", "float32": "float", "int32": "int32_t"}[array.dtype.name]
    return ffi.from_buffer(f"{kind}[]", array)


def bounds_of(sizes: Any) -> Ints:
    """Where runs of these sizes start, and where the last ends."""
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)


def owners_of(bounds: Ints) -> Ints:
    """The run that each element lies in."""
    return np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))


def shares_within(masses: Floats, bounds: Ints) -> Floats:
    """Each mass over the total of its run."""
    shares: Floats = masses / np.add.reduceat(masses, bounds[:-1])[owners_of(bounds)]
    return shares


def group_sums(
    values: Floats, groups: Ints, count: int, rows: Ints | None = None, weights: Any = None
) -> Floats:
    """Row g is the sum of weights[k] * values[rows[k]] over the k with groups[k] == g."""
    rows = np.arange(len(groups)) if rows is None else rows
    weights = np.ones(len(groups), values.dtype) if weights is None else weights
    picker = sparse.coo_array((weights, (groups, rows)), shape=(count, len(values)))
    return np.asarray(picker @ values)


def transposed(matrices: Floats) -> Floats:
    return matrices.swapaxes(-1, -2)


def solve_each(matrices: Floats, vectors: Floats) -> Floats:
    return np.linalg.solve(matrices, vectors[..., None])[..., 0]


def log_softmax(logits: Floats) -> Floats:
    shifted: Floats = logits - logits.max(axis=-1, keepdims=True)
    shifted -= np.log(np.exp(shifted).sum(axis=-1, keepdims=True))
    return shifted


def share_out(total: int, counts: Floats, least_count: float) -> Ints:
    """About `total` components for the states, by count^0.2, each with `least_count` frames."""
    shares = counts**0.2
    most = np.maximum(counts // least_count, 1)
    targets: Ints = np.clip(np.round(total * shares / shares.sum()), 1, most).astype(np.int64)
    return targets


def choose_splits(bounds: Ints, counts: Floats, targets: Ints) -> Ints:
    """For each component 1, or 2 if it is among the busiest of a state that is below its target."""
    states = owners_of(bounds)
    ranks = np.empty(len(counts), np.int64)
    ranks[np.lexsort((-counts, states))] = np.arange(len(counts)) - bounds[states]
    return np.where(ranks < (targets - np.diff(bounds))[states], 2, 1)


def split_signs(copies: Ints) -> Floats:
    """After np.repeat by `copies`: +1 and -1 for the halves of a split, 0 for the rest."""
    signs = np.repeat(copies - 1.0, copies)
    signs[np.cumsum(copies)[copies == 2] - 1] = -1
    return signs
