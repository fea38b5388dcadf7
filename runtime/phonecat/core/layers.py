"""The network in NumPy, forwards and backwards, for training and for adapting to a speaker.

libphonecat's tdnn.h gives the equations. Recordings lie end to end in the rows, and a gap of
`longest_lag` rows between two makes the second start from a state of zeros.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phonecat.core.pack import Arrays

Floats = NDArray[Any]
Product = Callable[[Floats, Floats], Floats]  # of two matrices

SKIP = 0.66  # of a layer's input that is added to its output, as in Kaldi's TDNN-F
EPSILON = 1e-3  # added to a mean square
NO_TAP = 2**32 - 1  # fills up a short row of lags in a pack
LEAST_LOGIT = -40  # keeps products clear of denormal numbers, which are many times slower


class Trail(NamedTuple):
    """What the backward pass needs of one layer's forward one."""

    spliced: Floats
    normalised: Floats
    scales: Floats  # (rows, 1)


@dataclass(frozen=True)
class Layers:
    """The input layer, the hidden ones and the output layer. A row of weights is one unit's."""

    weights: tuple[Floats, ...]
    biases: tuple[Floats, ...]
    lags: tuple[tuple[int, ...], ...]  # of each hidden layer: its skip connection's, then its taps'

    @staticmethod
    def read(arrays: Arrays) -> "Layers":
        names = [f"network.{layer}" for layer in range(len(arrays["network.lags"]) + 2)]
        rows = arrays["network.lags"].tolist()
        return Layers(
            tuple(arrays[f"{name}.values"] * arrays[f"{name}.scales"].T for name in names),
            tuple(arrays[f"{name}.offsets"].ravel().copy() for name in names),
            tuple(tuple(lag for lag in row if lag != NO_TAP) for row in rows),
        )

    @property
    def width(self) -> int:
        return len(self.weights[0])

    @property
    def delay(self) -> int:
        return sum(lags[0] for lags in self.lags)

    @property
    def longest_lag(self) -> int:
        return max(map(max, self.lags))

    def forward(
        self, inputs: Floats, gaps: NDArray[np.integer], product: Product = np.matmul
    ) -> tuple[list[Trail], Floats]:
        """Up to the last hidden layer."""
        rows, top, width = len(inputs), self.longest_lag, self.width
        trails, hidden = [], inputs
        for weights, biases, lags in zip(self.weights, self.biases, ((), *self.lags), strict=False):
            views = [hidden[top - lag : top - lag + rows] for lag in lags]
            spliced = np.concatenate(views[1:], axis=1) if lags else inputs
            units = product(spliced, weights.T)
            units += biases
            np.maximum(units, 0, out=units)
            scales = 1 / np.sqrt(np.einsum("ij,ij->i", units, units)[:, None] / width + EPSILON)
            units *= scales
            trails.append(Trail(spliced, units, scales))
            hidden = np.zeros((top + rows, width), units.dtype)
            if lags:
                np.multiply(views[0], SKIP, out=hidden[top:])
            hidden[top:] += units
            hidden[top + gaps] = 0
        return trails, hidden[top:]

    def logits(self, hidden: Floats) -> Floats:
        """Each row's highest is zero."""
        logits: Floats = hidden @ self.weights[-1].T
        logits += self.biases[-1]
        logits -= logits.max(axis=1, keepdims=True)
        return logits

    def posteriors(self, hidden: Floats) -> Floats:
        chances: Floats = np.exp(np.maximum(self.logits(hidden), LEAST_LOGIT))
        chances /= chances.sum(axis=1, keepdims=True)
        return chances

    def backward(
        self,
        trails: list[Trail],
        errors: Floats,
        gaps: NDArray[np.integer],
        product: Product = np.matmul,
    ) -> Iterator[Floats]:
        """From the gradient by the logits, that by each layer's sums, the input layer's last."""
        rows, top, width = len(errors), self.longest_lag, self.width
        above = product(errors, self.weights[-1])
        for index, (_, normalised, scales) in reversed([*enumerate(trails)]):
            above[gaps] = 0
            # n = s r with s = (mean r^2 + epsilon)^-1/2, so dr = s (dn - n mean(dn n)).
            units = normalised * (np.einsum("ij,ij->i", above, normalised)[:, None] / -width)
            units += above
            units *= scales
            units *= normalised > 0
            yield units
            if index:
                skip, *taps = self.lags[index - 1]
                below = np.zeros((top + rows, width), above.dtype)
                np.multiply(above, SKIP, out=below[top - skip : top - skip + rows])
                parts = np.split(product(units, self.weights[index]), len(taps), axis=1)
                for lag, part in zip(taps, parts, strict=True):
                    below[top - lag : top - lag + rows] += part
                above = below[top:]
