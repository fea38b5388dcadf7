"""A small time-delay network that scores the tied states on every third frame.

libphonecat's tdnn.h gives the equations. Every layer is causal, and the answer for a step comes
`delay` steps later, which is how it looks ahead. All of silence's states share output 0.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from phonecat.core.acoustics import NETWORK_INPUTS
from phonecat.core.layers import LEAST_LOGIT, NO_TAP, Layers
from phonecat.core.pack import Arrays
from phonecat.language.phones import SILENCE_STATES, UNLABELLED, Tying
from phonecat_trainer.arrays import Floats, Ints
from phonecat_trainer.engine.archive import stored
from phonecat_trainer.models.filler import Filler
from phonecat_trainer.models.products import rough_product
from phonecat_trainer.models.quantise import in_bytes, number
from phonecat_trainer.models.sequences import Bigram, sequence_errors
from phonecat_trainer.models.tree import state_roots

# For each hidden layer: the lag of its skip connection, then those of its taps, in steps.
# The skips add up to a look-ahead of 90 ms, and the taps to a memory of half a second.
LAGS = ((1, 0, 1, 2), (1, 0, 1, 2), (1, 0, 2), (0, 0, 3), (0, 0, 4), (0, 0, 4))
_TARGETS_WEIGHT = 6  # for targets of variance 1


def output_roots(tying: Tying) -> Ints:
    """The phone and the HMM state of each output."""
    return state_roots(tying)[SILENCE_STATES - 1 :]


@stored
@dataclass(frozen=True)
class Blend:
    """How the network's scores and the densities' are added. blend.h gives the equation.

    By default the network's stand alone.
    """

    network: float = 1.0
    densities: float = 0.0
    prior: float = 1.0
    silence: float = 0.0
    reach: float = 0.0
    limit: float = 0.0
    doubt: float = 1.0

    @classmethod
    def read(cls, arrays: Arrays) -> "Blend":
        found = {name: arrays.get(f"blend.{name}") for name in cls.__annotations__}
        return cls(**{name: value.item() for name, value in found.items() if value is not None})

    def weighed_silence(self, posteriors: Floats) -> Floats:
        """Silence's, as the search counts them."""
        return np.asarray(posteriors**self.doubt * math.exp(self.silence))


@dataclass(frozen=True)
class Batch:
    """Pieces of recordings, end to end. A gap before each makes it start from a state of zeros."""

    inputs: Floats  # (rows, inputs), and then any targets for `gradient`
    labels: Ints  # (rows, frames of a step): outputs, already delayed, or UNLABELLED
    gaps: Ints  # rows


@stored
@dataclass(frozen=True)
class Network(Layers):
    log_priors: Floats  # (outputs,)
    blend: Blend
    pitch: bool = False  # whether it hears the pitch track
    filler: Filler | None = None

    @classmethod
    def random(
        cls,
        width: int,
        outputs: int,
        inputs: int = NETWORK_INPUTS,
        lags: tuple[tuple[int, ...], ...] = LAGS,
    ) -> "Network":
        rng = np.random.default_rng(0)
        fans = [inputs, *(width * (len(each) - 1) for each in lags)]
        weights = [rng.standard_normal((width, fan), np.float32) / fan**0.5 for fan in fans]
        biases = [np.zeros(width, np.float32) for _ in fans]
        unused = np.zeros(0)
        return cls((*weights, unused), (*biases, unused), lags, unused, Blend()).with_outputs(
            outputs
        )

    def with_outputs(self, outputs: int) -> "Network":
        """The same body under a new, blank output layer."""
        return replace(
            self,
            weights=(*self.weights[:-1], np.zeros((outputs, self.width), np.float32)),
            biases=(*self.biases[:-1], np.zeros(outputs, np.float32)),
            log_priors=np.full(outputs, -np.log(outputs), np.float32),
            filler=None,
        )

    def parameter_count(self) -> int:
        return sum(part.size for part in (*self.weights, *self.biases))

    def arrays(self) -> Arrays:
        most = max(map(len, self.lags))
        arrays = {
            "network.lags": np.array(
                [(*row, *[NO_TAP] * (most - len(row))) for row in self.lags], np.uint32
            ),
            "network.log_priors": self.log_priors.astype(np.float32),
            "network.pitch": number(self.pitch),
            **{f"blend.{name}": number(value) for name, value in vars(self.blend).items()},
        }
        for layer, (weights, biases) in enumerate(zip(self.weights, self.biases, strict=True)):
            arrays |= in_bytes(f"network.{layer}", weights, biases)
        return arrays | (self.filler.arrays() if self.filler else {})

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Network":
        """As rounded for a model folder."""
        layers = Layers.read(arrays)
        return cls(
            layers.weights,
            layers.biases,
            layers.lags,
            arrays["network.log_priors"].ravel().copy(),
            Blend.read(arrays),
            bool(arrays.get("network.pitch", False)),
        )


def posteriors_of(network: Network, inputs: Floats) -> Floats:
    """For one recording's inputs, without the delay: (steps, outputs)."""
    return network.posteriors(network.forward(inputs, np.zeros(0, np.int64))[1][network.delay :])


@dataclass(frozen=True)
class Gradient:
    """Of the cross-entropy, summed over the labelled frames, and of any lattice-free MMI."""

    weights: list[Floats]
    biases: list[Floats]
    loss: float
    frames: int
    sequence_loss: float  # unweighted; `loss` is the cross-entropy alone


@dataclass(frozen=True)
class SequenceLoss:
    """Adds `weight` times the loss of sequences.py, on scale * (logits - prior * log-priors)."""

    bigram: Bigram
    weight: float
    scale: float
    prior: float


def gradient(network: Network, batch: Batch, sequence: SequenceLoss | None = None) -> Gradient:
    """Outputs beyond those of the states learn the columns beyond the inputs, where not all are 0.

    They add _TARGETS_WEIGHT / 2 times their squared errors.
    """
    inputs, targets = np.hsplit(batch.inputs, [network.weights[0].shape[1]])
    trails, hidden = network.forward(np.ascontiguousarray(inputs), batch.gaps, rough_product)
    labelled = batch.labels != UNLABELLED
    outputs = rough_product(hidden, network.weights[-1].T)
    outputs += network.biases[-1]
    errors, misses = np.hsplit(outputs, [len(network.log_priors)])  # both are changed in place
    errors -= errors.max(axis=1, keepdims=True)
    misses -= targets
    misses *= _TARGETS_WEIGHT * targets.any(axis=1, keepdims=True)
    sequence_loss = 0.0
    if sequence:
        scores = errors - sequence.prior * network.log_priors
        scores *= sequence.scale
        sequence_slopes, sequence_loss = sequence_errors(sequence.bigram, scores, batch.labels)
    loss = -float(np.take_along_axis(errors, batch.labels, 1)[labelled].sum(dtype=np.float64))
    np.exp(np.maximum(errors, LEAST_LOGIT, out=errors), out=errors)
    totals, counts = errors.sum(axis=1), labelled.sum(axis=1, dtype=errors.dtype)
    loss += float(counts @ np.log(totals))
    errors *= (counts / totals)[:, None]
    for labels, known in zip(batch.labels.T, labelled.T, strict=True):
        errors[np.arange(len(errors)), labels] -= known
    if sequence:
        sequence_slopes *= sequence.weight * sequence.scale
        errors += sequence_slopes
    weights, biases = [rough_product(outputs.T, hidden)], [outputs.sum(axis=0)]
    layers = network.backward(trails, outputs, batch.gaps, rough_product)
    for trail, sums in zip(trails[::-1], layers, strict=True):
        weights.append(rough_product(sums.T, trail.spliced))
        biases.append(sums.sum(axis=0))
    return Gradient(weights[::-1], biases[::-1], loss, int(labelled.sum()), sequence_loss)
