"""A small network over the encoder's features, whose scores are added to a model's own.

There are two. Each learns from the transcripts and from half of the model's labels, and labels
the other half: a head would only repeat the labels that it had learned.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from phonecat.core.acoustics import STEP_FRAMES
from phonecat.language.phones import SILENCE_STATES, UNLABELLED, Tying, outputs_of
from phonecat_trainer.arrays import Floats
from phonecat_trainer.data.extract import draw
from phonecat_trainer.data.mixing import Example, Mixing, example_of
from phonecat_trainer.data.shards import Shard
from phonecat_trainer.engine.archive import stored
from phonecat_trainer.engine.job import Job
from phonecat_trainer.models.network import Network, posteriors_of
from phonecat_trainer.stages.network import NetworkPlan, fit_network, with_enough_steps
from phonecat_trainer.teacher.features import read_features

_SHARE, _SCALE = 0.6, 2.0  # of its scores in the sum, and what brings them to a model's scale
_PRIOR = 0.3  # the share of the log-priors that is taken off
_WIDTH, _LAGS = 192, ((1, 0, 1, 2), (1, 0, 1, 2))
_DROPOUT = 0.25
_EPOCH_FRAMES = 100_000  # their features take 200 MB
_FRAMES, _PASSES = 600_000, (2, 10)  # so many are learned from, in as many passes as that takes
_PLAN = NetworkPlan(
    0, 0, batch_rows=1024, rate=4e-3, decay=0.1, mixing=Mixing(), sequence_weight=10, plain_epochs=1
)
_SAMPLE = 100  # recordings, for the features' mean and deviation

Aligned = tuple[Shard, tuple[str, ...]]  # with the digests of its recordings


@stored
@dataclass(frozen=True)
class Inputs:
    """Where the features lie, and what standardises them."""

    folder: str
    mean: Floats
    deviation: Floats

    def read(self, store: Path, digest: str, steps: int, delay: int) -> Floats:
        values = read_features(store, self.folder, digest, steps + delay)
        values -= self.mean
        values /= self.deviation
        return values


@stored
@dataclass(frozen=True)
class Teacher:
    inputs: Inputs
    heads: tuple[Network, ...]  # for each `half_of` the recordings, or one for all

    def added_to(self, scores: Floats, digest: str, store: Path) -> Floats:
        """`scores`: (frames, states). The result is on their scale."""
        head, (frames, states) = self.heads[half_of(digest) % len(self.heads)], scores.shape
        inputs = self.inputs.read(store, digest, -(-frames // STEP_FRAMES), head.delay)
        own = np.log(posteriors_of(head, inputs)) - _PRIOR * head.log_priors
        own = own[:, outputs_of(np.arange(states))].repeat(STEP_FRAMES, axis=0)[:frames]
        return np.asarray((1 - _SHARE) * scores + _SHARE * _SCALE * own)


def half_of(digest: str) -> int:
    """All the recordings of a bucket are in one."""
    return draw(digest) % 2


def _examples(
    order: tuple[Aligned, int], store: Path, inputs: Inputs, tying: Tying, delay: int
) -> list[Example]:
    (shard, digests), seed = order
    rng, outputs = np.random.default_rng(seed), outputs_of(shard.alignment.frame_states(tying))
    examples = []
    for digest, (start, end) in zip(digests, pairwise(shard.cepstra(store).bounds), strict=True):
        if end > start and outputs[start] != UNLABELLED:
            values = inputs.read(store, digest, -(-(end - start) // STEP_FRAMES), delay)
            values *= rng.integers(256, size=values.shape, dtype=np.uint8) >= 256 * _DROPOUT
            examples.append(example_of(values, outputs[start:end], delay))
    return examples


def _train_head(job: Job, speech: Sequence[Aligned], inputs: Inputs, tying: Tying) -> Network:
    outputs = tying.state_count - SILENCE_STATES + 1
    start = Network.random(_WIDTH, outputs, len(inputs.mean), _LAGS)
    frames = sum(shard.frames for shard, _ in speech)
    total = frames * np.clip(_FRAMES / frames, *_PASSES)
    epochs = math.ceil(total / _EPOCH_FRAMES)
    plan = with_enough_steps(replace(_PLAN, epochs=epochs, epoch_frames=round(total / epochs)))
    shared = (inputs, tying, start.delay)
    return fit_network(job, start, plan, _examples, speech, frames / len(speech), *shared).network


def train_teacher(
    job: Job,
    folder: str,
    transcribed: tuple[Aligned, ...],
    labelled: tuple[Aligned, ...],
    tying: Tying,
) -> Teacher:
    digests = [digest for _, own in (*transcribed, *labelled) for digest in own][:_SAMPLE]
    sample = np.vstack([read_features(job.store, folder, digest) for digest in digests])
    inputs = Inputs(folder, sample.mean(axis=0), sample.std(axis=0) + np.float32(1e-3))
    del sample
    others = [[e for e in labelled if half_of(e[1][0]) != half] for half in range(2)]
    halves = others if all(others) else [list(labelled)]
    return Teacher(
        inputs, tuple(_train_head(job, [*transcribed, *own], inputs, tying) for own in halves)
    )
