"""Tiny hand-made acoustics and random graphs, for tests of the C runtime that need no training."""

import numpy as np

from phonecat.core.acoustics import Acoustics
from phonecat.core.graph import NO_STATE, Graph

FEATURES = 8


def matrix(name, values, offsets=None):
    scales = np.maximum(np.abs(values).max(axis=1), 1e-9) / 32767
    return {
        f"{name}.values": np.round(values / scales[:, None]).astype(np.int16),
        f"{name}.scales": scales.astype(np.float32),
        f"{name}.offsets": (0 * scales if offsets is None else offsets).astype(np.float32),
    }


def frontend_arrays():
    """8 kHz. The features are the first eight normalised cepstra."""
    numbers = {"sample_rate": 8000, "mel_bins": 15, "cepstra": FEATURES, "context": 2}
    numbers |= {"low_hz": 60, "high_hz": 3800, "prior_frames": 1e6}
    return {
        **{f"frontend.{name}": np.float32(value) for name, value in numbers.items()},
        "frontend.prior": np.zeros(FEATURES, np.float32),
        "frontend.rest": np.array([-30] + [0] * (FEATURES - 1), np.float32),
        **matrix("frontend.transform", np.eye(FEATURES, 5 * FEATURES, 2 * FEATURES)),
    }


def gaussian_acoustics(means, variances, stay):
    """One diagonal Gaussian a state."""
    offsets = -0.5 * (means**2 / variances + np.log(2 * np.pi * variances)).sum(axis=1)
    return Acoustics(
        {
            **frontend_arrays(),
            **matrix("gaussians", np.hstack([means / variances, -0.5 / variances]), offsets),
            "first_unit": np.arange(len(means) + 1, dtype=np.uint32),
            "stay": np.log(stay).astype(np.float32),
            "leave": np.log(1 - stay).astype(np.float32),
        }
    )


def random_acoustics(rng, states):
    shape = (states, FEATURES)
    return gaussian_acoustics(
        rng.normal(0, 2, shape), rng.uniform(0.5, 2, shape), rng.uniform(0.3, 0.9, states)
    )


def make_graph(states, arcs, finals, words=(), marks=None):
    """`arcs`: (source, target, cost, label). `finals`: {node: cost}."""
    sources, targets, costs, labels = zip(*sorted(arcs), strict=True)
    return Graph(
        states=np.array(states, np.uint16),
        marks=np.array([0] * len(states) if marks is None else marks, np.uint8),
        finals=np.array([finals.get(node, np.inf) for node in range(len(states))], np.float32),
        arc_starts=np.searchsorted(sources, np.arange(len(states) + 1)).astype(np.uint32),
        arc_targets=np.array(targets, np.uint32),
        arc_costs=np.array(costs, np.float32),
        arc_words=np.array(labels, np.uint32),
        words=tuple(words),
    )


def random_graph(rng, states, nodes=25):
    """A tangle with cycles, chains of nodes that do not emit, and negative costs."""
    tied = [NO_STATE if rng.random() < 0.3 else rng.integers(states) for _ in range(nodes)]
    tied[0], tied[1] = NO_STATE, 0
    arcs = [(0, 1, 0.0, 0)]
    for source, target in rng.integers(nodes, size=(3 * nodes, 2)):
        if target > source or (tied[source], tied[target]) != (NO_STATE, NO_STATE):
            label = rng.integers(1, 5) if rng.random() < 0.4 else 0
            arcs.append((source, target, rng.integers(-200, 3000) / 1024, label))
    finals = {node: rng.uniform(0, 2) for node in rng.integers(nodes, size=4)}
    marks = [0 if state == NO_STATE else rng.choice(3, p=[0.7, 0.2, 0.1]) for state in tied]
    return make_graph(tied, arcs, finals, ["a", "b", "સાત", "d"], marks)
