"""Whisper's features as a second thing for `any` to learn.

Its labels are broad sounds, and often guessed from spelling. The features also tell apart the
sounds that those merge, which a language that borrows the network may need.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from clips import RATE

from phonecat.core.acoustics import STEP_FRAMES
from phonecat.core.onnx_engine import open_session
from phonecat.files import write_atomically
from phonecat.language.phones import Tying, outputs_of
from phonecat_trainer.arrays import Floats, Ints, bounds_of, owners_of
from phonecat_trainer.data.extract import Bucket, Recording, read_utterance
from phonecat_trainer.data.mixing import Example, Mixing, NoiseBank, mix_phrases
from phonecat_trainer.data.phrases import draw_phrases
from phonecat_trainer.data.shards import Shard, Shards
from phonecat_trainer.engine import archive
from phonecat_trainer.engine.job import Job
from phonecat_trainer.models.network import Network
from phonecat_trainer.teacher import HUB_NAME
from phonecat_trainer.teacher.features import encode, graph_of
from phonecat_trainer.teacher.weights import find_whisper

TARGETS = 128  # principal components, which hold over half of the features' variance
_SAMPLE_BUCKETS = 4
_LABELS = 2048  # more than any network has outputs


def _file_of(shard: Shard, store: Path) -> Path:
    return store.parent / "targets" / shard.cepstra_file


def _centred(features: list[Floats], shard: Shard, store: Path, tying: Tying) -> list[Floats]:
    """Less each clip's mean, which tells of its speaker. Pauses become zeros."""
    is_speech = outputs_of(shard.alignment.frame_states(tying)) > 0
    centred = []
    for steps, (start, end) in zip(features, pairwise(shard.cepstra(store).bounds), strict=True):
        middles = np.minimum(start + STEP_FRAMES * np.arange(len(steps)) + 1, end - 1)
        spoken = is_speech[middles, None]
        centred.append(spoken * (steps - (spoken * steps).sum(axis=0) / max(spoken.sum(), 1)))
    return centred


def _projection(sample: Floats) -> Floats:
    """Halfway to white, so that the largest components count for more, but not for all."""
    deviations = sample.std(axis=0)
    variances, axes = np.linalg.eigh(np.corrcoef(sample.T))
    variances, axes = variances[-TARGETS:], axes[:, -TARGETS:]
    scaled = axes / variances**0.25 / np.sqrt(np.sqrt(variances).mean())
    return (scaled / deviations[:, None]).astype(np.float32)


def make_targets(job: Job, buckets: Sequence[Bucket], shards: Shards, tying: Tying) -> None:
    """`shards` are those of the buckets as recorded. A stopped run goes on from its last."""
    if all(_file_of(shard, job.store).exists() for shard in shards):
        return
    write_atomically(graph := job.folder / "encoder.onnx", graph_of(find_whisper(HUB_NAME)))
    session = open_session(graph)

    def encoded(each: Recording) -> Floats:
        return encode(session, read_utterance(each.utterance, RATE))

    def features(k: int) -> list[Floats]:
        return _centred([*job.workers.local.map(encoded, buckets[k])], shards[k], job.store, tying)

    sample = np.vstack([steps for k in range(_SAMPLE_BUCKETS) for steps in features(k)])
    projection = _projection(sample[sample.any(axis=1)])
    with job.progress.stage("the teacher's features"):
        for k in job.progress.steps(len(shards)):
            if not (path := _file_of(shards[k], job.store)).exists():
                archive.save(path, tuple((each @ projection).astype("f2") for each in features(k)))


def _rows(shard: Shard, store: Path, lengths: Ints) -> Ints:
    """For each frame of a version, the step of the recordings that it was made from."""
    cepstra = shard.cepstra(store)
    clips = owners_of(cepstra.bounds)
    within = np.arange(shard.frames) - cepstra.bounds[clips]
    frames = cepstra.starts[clips] + cepstra.speeds[clips] * within
    steps = np.rint((frames - 1) / STEP_FRAMES).astype(int).clip(0, lengths[clips] - 1)
    return bounds_of(lengths)[clips] + steps


def taught_examples(
    order: tuple[Shards, int],
    store: Path,
    tying: Tying,
    bank: NoiseBank,
    mixing: Mixing,
    delay: int,
) -> list[Example]:
    """As `mix_examples`, with the targets after the inputs. A bucket without any gets zeros."""
    versions, rng = order[0], np.random.default_rng(order[1])
    drawn = draw_phrases(versions, store, tying, mixing.cut, rng)
    targets = np.zeros((1, TARGETS), np.float16)
    if (path := _file_of(versions[0], store)).exists():
        clips = archive.load(path)
        targets, lengths = np.vstack([targets, *clips]), np.array([*map(len, clips)])
        rows = [1 + _rows(each, store, lengths) for each in versions]
        for phrase in drawn:
            # A label carries its frame's row through the stretching and padding.
            labels = phrase.sound.labels
            labels += _LABELS * (labels > 0) * rows[phrase.version][phrase.first :][: len(labels)]
    examples = []
    for inputs, carried in mix_phrases(drawn, rng, tying, bank, mixing, True, delay):
        own = np.maximum(carried, 0) // _LABELS
        examples.append((np.hstack([inputs, targets[own[:, 1]]]), carried - _LABELS * own))
    return examples


def with_targets(network: Network) -> Network:
    weights = np.pad(network.weights[-1], ((0, TARGETS), (0, 0)))
    return _with_last(network, weights, np.pad(network.biases[-1], (0, TARGETS)))


def without_targets(network: Network) -> Network:
    return _with_last(network, network.weights[-1][:-TARGETS], network.biases[-1][:-TARGETS])


def _with_last(network: Network, weights: Floats, biases: Floats) -> Network:
    return replace(
        network, weights=(*network.weights[:-1], weights), biases=(*network.biases[:-1], biases)
    )
