"""Lattice-free MMI for the network (Povey et al., 2016), over a bigram of its own outputs.

Cross-entropy spends as much on telling a phone's contexts and instants apart as on telling words
apart. Here a step is judged within whole paths: those that stay near the alignment, against all.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from phonecat.core import ffi, lib
from phonecat.core.acoustics import floats
from phonecat_trainer.arrays import Floats, Ints

LEAK = 1e-3  # the chance of a jump to any output, which keeps every alignment possible
TOLERANCE = 2  # frames each side of a step, whose labels are right for it too
_BEAM = 1e-4
_FLOOR = -20.0  # of a score below the best, so that no product is a denormal number


@dataclass(frozen=True)
class Bigram:
    """p(j | i) = onward[i, j] + LEAK * unigram[j], from one step to the next."""

    onward: sparse.csr_array
    unigram: Floats  # (outputs,)

    @classmethod
    def count(cls, recordings: Iterable[Ints], outputs: int) -> "Bigram":
        """Each holds labels as (steps, frames of a step). Negative ones are unknown."""
        pairs = np.hstack([np.stack([each[:-1].ravel(), each[1:].ravel()]) for each in recordings])
        first, second = pairs[:, (pairs >= 0).all(axis=0)]
        totals = np.bincount(first, minlength=outputs)
        chances = (1 - LEAK) / totals[first]
        onward = sparse.coo_array((chances, (first, second)), shape=(outputs, outputs)).tocsr()
        return cls(onward.astype("f4"), ((totals + 1) / (totals + 1).sum()).astype("f4"))


def sequence_errors(
    bigram: Bigram, scores: Floats, labels: Ints, beam: float = _BEAM
) -> tuple[Floats, float]:
    """The gradient by `scores` of minus the log-posterior of the right paths, and that loss.

    `scores`: (rows, outputs), which it uses up. `labels`: (rows, frames of a step). A row with no
    label parts two recordings.
    """
    scores -= scores.max(axis=1, keepdims=True)
    emissions = np.exp(np.maximum(scores, _FLOOR, out=scores), out=scores)
    rows, frames = labels.shape
    padded = np.pad(labels.ravel(), TOLERANCE, constant_values=-1).astype(np.int32)
    right = padded[frames * np.arange(rows)[:, None] + np.arange(frames + 2 * TOLERANCE)]
    onward = bigram.onward
    arrays = (
        *(ffi.from_buffer("int32_t[]", a.astype("i4")) for a in (onward.indptr, onward.indices)),
        *map(floats, (onward.data, bigram.unigram)),
    )
    table = ffi.new("pc_bigram *", (len(bigram.unigram), *arrays, LEAK, beam))
    errors, loss = np.zeros(scores.shape, np.float32), ffi.new("double *")
    edges = np.flatnonzero(np.diff((labels >= 0).any(axis=1), prepend=False, append=False))
    for first, end in edges.reshape(-1, 2).tolist():
        allowed = (ffi.from_buffer("int32_t[]", right[first:end]), right.shape[1], end - first)
        if not lib.pc_sequence_errors(
            table, floats(emissions[first:end]), *allowed, floats(errors[first:end]), loss
        ):
            raise MemoryError
    return errors, loss[0]
