"""Training the network on the subspace model's alignments.

Workers mix each epoch's examples. The steps of descent depend on one another, so they run on this
machine, each split into a fixed number of parts: the result is the same for any number of workers.
"""

from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import count, cycle, islice
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from phonecat.core.acoustics import STEP_FRAMES, Frontend
from phonecat.errors import ModelError
from phonecat.language.phones import UNLABELLED, Tying, outputs_of
from phonecat_trainer.arrays import Floats
from phonecat_trainer.data import sounds
from phonecat_trainer.data.band_powers import band_response
from phonecat_trainer.data.extract import load_recorded
from phonecat_trainer.data.mixing import Example, Mixing, NoiseBank, mix_examples
from phonecat_trainer.data.rooms import synthetic_response
from phonecat_trainer.data.shards import Shards
from phonecat_trainer.engine import archive
from phonecat_trainer.engine.archive import stored
from phonecat_trainer.engine.job import Job
from phonecat_trainer.models.descent import Memory, descend
from phonecat_trainer.models.features import Analysis, Features
from phonecat_trainer.models.filler import Filler
from phonecat_trainer.models.network import (
    Batch,
    Gradient,
    Network,
    SequenceLoss,
    gradient,
    output_roots,
)
from phonecat_trainer.models.sequences import Bigram

_PARTS = 2  # of a step
_PIECE_STEPS = 90  # a longer recording is cut, so that a batch holds many
_WARM_UP_STEPS = 40
# However small the corpus, a blank output layer needs some hundred steps.
_LEAST_STEPS, _LEAST_BATCH_ROWS, _LEAST_EPOCH_FRAMES = 200, 256, 40_000
_SEQUENCE_SCALE, _SEQUENCE_PRIOR = 0.5, 0.6  # of a step's logits, and of the log-priors, in a path
_CLIP_SECONDS = 6
_BEDS = (sounds.swell, sounds.swell, sounds.swell, sounds.hiss, sounds.engine, sounds.music) * 25
_EVENTS = (sounds.clatter, sounds.clatter, sounds.calls) * 30
_TONES = (sounds.tones,) * 50
_ROOMS = 200  # synthetic ones; the user's are repeated to be as many

T = TypeVar("T")


@stored
@dataclass(frozen=True)
class NetworkPlan:
    epochs: int
    epoch_frames: int  # of speech, before it is padded and stretched
    batch_rows: int
    rate: float  # at its highest; it falls in a straight line to nothing
    decay: float  # of the weights, for each unit of the rate
    mixing: Mixing
    frozen_steps: int = 0  # in which only the output layer learns
    seed: int = 0
    sequence_weight: float = 0.0  # the weight of the sequence criterion beside the cross-entropy
    plain_epochs: int = 0  # the first ones, without it


@stored
@dataclass(frozen=True)
class Learned:
    network: Network
    likelihoods: tuple[float, ...]  # the mean log-posterior of a frame's state, by epoch


@stored
@dataclass(frozen=True)
class _Checkpoint:
    learned: Learned
    memories: tuple[Memory, ...]  # of the weights, then of the biases
    counts: Floats  # (outputs,): the frames seen
    steps: int


def _synthetic_clip(order: tuple[int, sounds.Maker], _: Path, frontend: Frontend) -> Floats:
    rate = frontend.sample_rate
    samples = order[1](_CLIP_SECONDS * rate, rate, np.random.default_rng(order[0]))
    return _bands_of(samples, frontend)


def _bands_of(samples: Floats, frontend: Frontend) -> Floats:
    # The faint hiss keeps a sound's abrupt start from being taken for digital silence.
    hiss = np.random.default_rng(0).standard_normal(len(samples), np.float32) * 1e-5
    return frontend.analyse(sounds.unit(samples.astype("f4")) + hiss, cepstra=False)[1].astype("f2")


def make_noise_bank(job: Job, analysis: Analysis, recorded_file: str | None) -> NoiseBank:
    frontend = Features.plain(analysis).frontend()
    clips = job.map(_synthetic_clip, enumerate((*_BEDS, *_EVENTS, *_TONES)), frontend)
    beds, events, tones = (tuple(islice(clips, len(kind))) for kind in (_BEDS, _EVENTS, _TONES))
    recorded, rate = load_recorded(job.store, recorded_file), analysis.sample_rate
    noise = tuple(_bands_of(each, frontend) for each in recorded.noise)
    rng = np.random.default_rng(0)
    rooms = [band_response(synthetic_response(rate, rng), rate) for _ in range(_ROOMS)]
    measured = [band_response(each, rate) for each in recorded.rooms]
    rooms += islice(cycle(measured), max(_ROOMS, len(measured)))
    return NoiseBank(beds, events, tones, noise, tuple(rooms))


def count_filler(shards: Shards, tying: Tying) -> Filler:
    labels = (outputs_of(shard.alignment.frame_states(tying)) for shard in shards)
    steps = (each[len(each) % STEP_FRAMES :].reshape(-1, STEP_FRAMES) for each in labels)
    return Filler.of(Bigram.count(steps, len(output_roots(tying))))


def with_enough_steps(plan: NetworkPlan) -> NetworkPlan:
    frames = max(plan.epoch_frames, _LEAST_EPOCH_FRAMES)
    rows = max(plan.epochs * frames // STEP_FRAMES // _LEAST_STEPS, _LEAST_BATCH_ROWS)
    return replace(plan, epoch_frames=frames, batch_rows=min(plan.batch_rows, rows))


def _epoch_orders(
    sources: Sequence[T], frames: float, plan: NetworkPlan
) -> Iterator[list[tuple[T, int]]]:
    """The sources in turn, round and round, each time with a new seed."""
    rng = np.random.default_rng(plan.seed)
    turns = (sources[index] for _ in count() for index in rng.permutation(len(sources)))
    size = max(round(plan.epoch_frames / frames), 1)
    while True:
        yield [(source, int(rng.integers(2**62))) for source in islice(turns, size)]


def _pieces(examples: Sequence[Example], rng: np.random.Generator) -> list[Example]:
    pieces: list[Example] = []
    for inputs, labels in examples:
        cuts = np.linspace(0, len(inputs), -(-len(inputs) // _PIECE_STEPS) + 1)[1:-1].astype(int)
        pieces += zip(np.split(inputs, cuts), np.split(labels, cuts), strict=True)
    return [pieces[index] for index in rng.permutation(len(pieces))]


def _groups(pieces: list[Example], rows: int) -> list[list[Example]]:
    """Of about so many rows each, and whole steps of them."""
    ends = np.cumsum([len(inputs) for inputs, _ in pieces])
    number = _PARTS * max(round(ends[-1] / rows / _PARTS), 1)
    edges = np.searchsorted(ends, np.linspace(0, ends[-1], number + 1), "right")
    return [pieces[edges[k] : edges[k + 1]] or pieces[:1] for k in range(number)]


def batch_of(pieces: Sequence[Example], gap: int) -> Batch:
    starts = np.cumsum([0, *(len(inputs) + gap for inputs, _ in pieces)])
    inputs = np.zeros((starts[-1] - gap, pieces[0][0].shape[1]), pieces[0][0].dtype)
    labels = np.full((len(inputs), pieces[0][1].shape[1]), UNLABELLED)
    for start, piece in zip(starts, pieces, strict=False):
        rows = slice(start, start + len(piece[0]))
        inputs[rows], labels[rows] = piece
    return Batch(inputs, labels, (starts[1:-1, None] - 1 - np.arange(gap)).ravel())


def _part_gradient(
    pieces: Sequence[Example], network: Network, sequence: SequenceLoss | None
) -> Gradient:
    return gradient(network, batch_of(pieces, network.longest_lag), sequence)


def _update(
    turn: int, state: _Checkpoint, parts: Sequence[Gradient], rate: float, plan: NetworkPlan
) -> None:
    """Of every `_PARTS`-th layer, from `turn`."""
    network = state.learned.network
    layers = len(network.weights)
    for layer in range(turn, layers, _PARTS):
        if layer < layers - 1 and state.steps <= plan.frozen_steps:
            continue
        for name, place, decay in (("weights", layer, plan.decay), ("biases", layers + layer, 0)):
            total = getattr(parts[0], name)[layer]
            for part in parts[1:]:
                total += getattr(part, name)[layer]
            values = getattr(network, name)[layer]
            descend(values, total, state.memories[place], rate, decay, state.steps)


def _train_epoch(
    job: Job, state: _Checkpoint, examples: list[Example], plan: NetworkPlan
) -> _Checkpoint:
    """Changes the arrays of `state` in place."""
    network, epoch = state.learned.network, len(state.learned.likelihoods)
    pieces = _pieces(examples, np.random.default_rng([plan.seed, epoch]))
    groups = _groups(pieces, plan.batch_rows // _PARTS)
    sequence = None
    if plan.sequence_weight and epoch >= plan.plain_epochs:
        bigram = Bigram.count((labels for _, labels in examples), len(state.counts))
        sequence = SequenceLoss(bigram, plan.sequence_weight, _SEQUENCE_SCALE, _SEQUENCE_PRIOR)
    loss, frames, here = 0.0, 0, job.workers.local
    for first in range(0, len(groups), _PARTS):
        state = replace(state, steps=state.steps + 1)
        left = 1 - (epoch + first / len(groups)) / plan.epochs
        rate = plan.rate * min(state.steps / _WARM_UP_STEPS, 1) * left
        parts = list(here.map(_part_gradient, groups[first : first + _PARTS], network, sequence))
        list(here.map(_update, range(_PARTS), state, parts, rate, plan))
        loss += sum(part.loss for part in parts)
        frames += sum(part.frames for part in parts)
    labels = np.concatenate([labels.ravel() for _, labels in examples])
    counts = state.counts + np.bincount(labels[labels >= 0], minlength=len(state.counts))
    network = replace(network, log_priors=np.log(counts / counts.sum()).astype(np.float32))
    learned = Learned(network, (*state.learned.likelihoods, -loss / max(frames, 1)))
    return replace(state, learned=learned, counts=counts)


def _first_checkpoint(start: Network) -> _Checkpoint:
    network = deepcopy(start)
    body = [Memory.of(each, orthogonal=True) for each in network.weights[:-1]]
    rest = [Memory.of(each, orthogonal=False) for each in (network.weights[-1], *network.biases)]
    return _Checkpoint(Learned(network, ()), (*body, *rest), np.ones(len(start.log_priors)), 0)


def train_network(
    job: Job,
    start: Network,
    buckets: tuple[Shards, ...],
    tying: Tying,
    bank: NoiseBank,
    plan: NetworkPlan,
) -> Learned:
    """`buckets` holds the aligned versions of each."""
    frames = float(np.mean([each[0].frames for each in buckets]))
    shared = (tying, bank, plan.mixing, start.pitch, start.delay)
    return fit_network(job, start, plan, mix_examples, buckets, frames, *shared)


def fit_network(
    job: Job,
    start: Network,
    plan: NetworkPlan,
    examples_of: Callable[..., list[Example]],
    sources: Sequence[Any],
    frames: float,
    *shared: Any,
) -> Learned:
    """On `examples_of((source, seed), store, *shared)`, of which each gives about `frames`.

    A stopped run goes on from its last epoch.
    """
    path = job.store / job.file_name("epoch", start, plan, sources, shared)
    try:
        state: _Checkpoint = archive.load(path)
    except ModelError:  # there is none, or it is damaged
        state = _first_checkpoint(start)
    orders = _epoch_orders(sources, frames, plan)
    for epoch, order in zip(job.progress.steps(plan.epochs), orders, strict=False):
        if epoch < len(state.learned.likelihoods):
            continue
        mixed = job.map(examples_of, order, *shared)
        if examples := [example for part in mixed for example in part]:
            state = _train_epoch(job, state, examples, plan)
            archive.save(path, state)
            fit = state.learned.likelihoods[-1]
            job.progress.status(f"log-posterior {fit:.2f}, epoch {epoch + 1} of {plan.epochs}")
        del examples  # the largest thing in memory
    path.unlink(missing_ok=True)
    return state.learned
