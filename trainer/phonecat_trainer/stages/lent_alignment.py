"""The first alignment, by a lent network's posteriors in place of a flat start."""

from dataclasses import dataclass, replace
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from phonecat.core.acoustics import PITCH_VALUES, STEP_FRAMES, network_inputs
from phonecat.language.phones import PHONE, SILENCE_STATES, STATE
from phonecat_trainer.arrays import Ints, bounds_of
from phonecat_trainer.data.shards import SKIPPED, Alignment, Shard, Shards, leading
from phonecat_trainer.engine.archive import stored
from phonecat_trainer.engine.job import Job
from phonecat_trainer.models.network import Network, posteriors_of
from phonecat_trainer.models.phone_likeness import Heard, Placed, learn_likeness

_JUDGED_FRAMES = 20_000


@stored
@dataclass(frozen=True)
class Lender:
    network: Network
    phones: Ints  # of each of its outputs
    name: str = ""


def _hear(shard: Shard, store: Path, lender: Lender, pitched: bool) -> list[Heard]:
    bands, pitch = shard.bands(store), shard.cepstra(store).values[:, -PITCH_VALUES:]
    network, heard = lender.network, []
    members = np.eye(lender.phones.max() + 1, dtype=np.float32)[lender.phones]
    said = shard.transcripts(store).first_phones
    for phones, (start, end) in zip(said, pairwise(bands.bounds), strict=True):
        track = pitch[start:end] if pitched and network.pitch else None
        inputs = network_inputs(bands.values[start:end], track, network.delay)
        by_step = posteriors_of(network, inputs) @ members
        # As in its own search, or a final stop's closure and burst would be given to the pause.
        by_step[:, 0] = network.blend.weighed_silence(by_step[:, 0])
        by_step /= by_step.sum(axis=1, keepdims=True)
        heard.append(Heard(phones, by_step.repeat(STEP_FRAMES, axis=0)[: end - start]))
    return heard


def _contexts(placed: Placed | None, frames: int) -> Ints:
    if placed is None:
        return np.full((frames, 5), SKIPPED, np.int16)
    contexts = np.zeros((frames, 5), np.int16)
    contexts[:, PHONE], contexts[:, STATE] = placed.phones, placed.states
    edges = np.flatnonzero(np.diff(placed.phones == 0, prepend=False, append=False))
    for start, end in edges.reshape(-1, 2):
        contexts[start:end, STATE] = np.arange(end - start) * SILENCE_STATES // (end - start)
    return contexts


def _information(
    lender: Lender, store: Path, shards: Shards, phone_count: int, pitched: bool
) -> float:
    heard = [each for shard in shards for each in _hear(shard, store, lender, pitched)]
    lengths = np.cumsum([len(each.posteriors) for each in heard])
    return learn_likeness(
        heard[: lengths.searchsorted(_JUDGED_FRAMES) + 1], phone_count
    ).information


def best_lender(
    job: Job, lenders: tuple[Lender, ...], shards: Shards, phone_count: int, pitched: bool
) -> int:
    """Which of them tells the corpus's phones apart best."""
    sample = leading(shards, _JUDGED_FRAMES)
    informations = list(job.map(_information, lenders, sample, phone_count, pitched))
    best = int(np.argmax(informations))
    scores = ", ".join(
        f"{each.name} {nats:.2f}" for each, nats in zip(lenders, informations, strict=True)
    )
    job.progress.status(f"from {lenders[best].name} (nats a frame about the phones: {scores})")
    return best


def align_by_lender(
    job: Job, lender: Lender, shards: Shards, phone_count: int, pitched: bool
) -> Shards:
    """In the states of monophones."""
    heard = list(job.map(_hear, shards, lender, pitched))
    placings = iter(learn_likeness([each for part in heard for each in part], phone_count).placings)
    aligned = []
    for shard, part in zip(shards, heard, strict=True):
        lengths, own = [len(each.posteriors) for each in part], list(islice(placings, len(part)))
        contexts = np.vstack(list(map(_contexts, own, lengths)))
        scores = np.array([0 if placed else np.nan for placed in own])
        alignment = Alignment.of_frames(contexts, bounds_of(lengths), scores)
        aligned.append(replace(shard, aligned=alignment))
    return tuple(aligned)
