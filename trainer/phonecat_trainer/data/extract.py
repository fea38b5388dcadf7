"""From recordings to shards: which utterance goes where, their cepstra and their graphs."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from phonecat.audio import read_audio
from phonecat.graph import compile_alignment
from phonecat.language.lexicon import Lexicon
from phonecat_trainer.arrays import Floats, bounds_of
from phonecat_trainer.corpus import Utterance
from phonecat_trainer.corpus.decoded import read_samples
from phonecat_trainer.data.augment import Alteration, Altered, Recorded, Surroundings, alter
from phonecat_trainer.data.noise import read_noise
from phonecat_trainer.data.responses import read_rooms
from phonecat_trainer.data.shards import Bands, Cepstra, Shard, Shards, Transcripts
from phonecat_trainer.engine import archive
from phonecat_trainer.engine.job import Job
from phonecat_trainer.models.features import Analysis, Features

_SHARD_SECONDS = 330


@dataclass(frozen=True)
class Recording:
    utterance: Utterance
    digest: str  # of the audio: it alone decides order, shard and random changes
    seconds: float


Bucket = tuple[Recording, ...]
Version = tuple[int, Alteration] | None  # a numbered copy, or the recordings as they are


def draw(text: str) -> int:
    """A 64-bit number that stands in for a random one."""
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "big")


def make_buckets(recordings: Sequence[Recording]) -> tuple[Bucket, ...]:
    """By hash, so the corpus's order is of no account and a changed file touches one bucket."""
    seconds = math.fsum(recording.seconds for recording in recordings)
    count = 2 ** math.ceil(math.log2(max(seconds / _SHARD_SECONDS, 2)))
    buckets: list[list[Recording]] = [[] for _ in range(count)]
    for recording in sorted(recordings, key=lambda each: (each.digest, each.utterance.words)):
        buckets[draw(recording.digest) % count].append(recording)
    return tuple(tuple(bucket) for bucket in buckets if bucket)


@dataclass(frozen=True)
class _Order:
    """The files wanted from one bucket. The first cepstra are the unaltered ones."""

    bucket: Bucket
    lexicon: Lexicon
    transcripts_file: str
    cepstra_files: tuple[str, ...]


def extract_shards(
    job: Job,
    buckets: Sequence[Bucket],
    lexicon: Lexicon,
    phones: tuple[str, ...],
    analysis: Analysis,
    alterations: Sequence[Alteration] = (),
    recorded_file: str | None = None,
) -> tuple[Shards, ...]:
    """For each bucket its shard, then one for each alteration. Files already made are kept.

    `recorded_file` is from `store_recorded`.
    """
    versions = [None, *enumerate(alterations)]
    orders = []
    for bucket in buckets:
        digests = [recording.digest for recording in bucket]
        names = tuple(
            job.file_name("cepstra", digests, analysis, each, each and recorded_file)
            for each in versions
        )
        transcripts, needed = transcripts_name(job, bucket, lexicon, phones)
        orders.append(_Order(bucket, needed, transcripts, names))
    made = job.map(_extract, orders, phones, analysis, versions, recorded_file)
    return tuple(next(made) for _ in job.progress.steps(len(orders)))


def _extract(
    order: _Order,
    store: Path,
    phones: tuple[str, ...],
    analysis: Analysis,
    versions: list[Version],
    recorded_file: str | None,
) -> Shards:
    if not (store / order.transcripts_file).exists():
        archive.save(
            store / order.transcripts_file, compile_transcripts(order.bucket, order.lexicon, phones)
        )
    shards = [Shard(name, order.transcripts_file, 0) for name in order.cepstra_files]
    wanted = [
        (shard, version)
        for shard, version in zip(shards, versions, strict=True)
        if not ((store / shard.cepstra_file).exists() and (store / shard.bands_file).exists())
    ]
    if wanted:
        recorded = load_recorded(store, recorded_file)
        made = _analyse(order.bucket, store, analysis, [version for _, version in wanted], recorded)
        for (shard, _), (cepstra, bands) in zip(wanted, made, strict=True):
            archive.save(store / shard.bands_file, bands)
            archive.save(store / shard.cepstra_file, cepstra)
    return tuple(replace(shard, frames=len(shard.cepstra(store).values)) for shard in shards)


def store_recorded(job: Job, noise: Path | None, rooms: Path | None, rate: int) -> str | None:
    """Puts the user's noise and rooms where every worker can read them, and names the file."""
    if not (noise or rooms):
        return None
    # In an order that their names do not affect, and the noise in half the memory.
    sounds = read_noise(noise, rate) if noise else ()
    halved = ((each / np.abs(each).max()).astype(np.float16) for each in sounds)
    responses = read_rooms(rooms, rate) if rooms else ()
    kept = Recorded(*(tuple(sorted(each, key=archive.digest)) for each in (halved, responses)))
    if not (job.store / (name := job.file_name("recorded", kept))).exists():
        archive.save(job.store / name, kept)
    return name


def load_recorded(store: Path, name: str | None) -> Recorded:
    return archive.load(store / name) if name else Recorded()


def read_utterance(each: Utterance, rate: int) -> Floats:
    """With no warnings, since the check of the corpus has given them."""
    span: dict[str, Any] = {"start": each.start, "end": each.end, "channel": each.channel}
    return read_audio(each.audio, rate, **span, warn=lambda _: None).samples


def _analyse(
    bucket: Bucket,
    store: Path,
    analysis: Analysis,
    versions: list[Version],
    recorded: Recorded,
) -> Iterator[tuple[Cepstra, Bands]]:
    frontend, rate = Features.plain(analysis).frontend(), analysis.sample_rate
    audio = [read_samples(store, each.digest, each.utterance, rate) for each in bucket]
    around = Surroundings(audio, rate, draw(bucket[0].digest), recorded)
    for version in versions:
        parts, facts = [], []
        for recording, samples in zip(bucket, audio, strict=True):
            altered = Altered(samples, 0.0, 1.0)
            if version:
                rng = np.random.default_rng([draw(recording.digest), version[0]])
                altered = alter(samples, rate, version[1], rng, around)
            parts.append(frontend.analyse(altered.samples))
            facts.append((100 * altered.start, altered.speed, altered.snr_db, altered.in_room))
        bounds = bounds_of([len(part[0]) for part in parts])
        cepstra, bands = map(np.vstack, zip(*parts, strict=True))
        starts, speeds, snr_db, in_room = np.array(facts).T
        yield (
            Cepstra(cepstra, bounds, starts, speeds),
            Bands(bands.astype(np.float16), bounds, snr_db, in_room > 0),
        )


def transcripts_name(
    job: Job, bucket: Bucket, lexicon: Lexicon, phones: tuple[str, ...]
) -> tuple[str, Lexicon]:
    """With the part of the lexicon that the file needs."""
    texts = [recording.utterance.words for recording in bucket]
    needed = Lexicon({word: lexicon[word] for words in texts for word in words})
    return job.file_name("transcripts", texts, needed.to_json(), phones), needed


def compile_transcripts(bucket: Bucket, lexicon: Lexicon, phones: tuple[str, ...]) -> Transcripts:
    texts = tuple(recording.utterance.words for recording in bucket)
    compiled = {words: compile_alignment(words, lexicon, phones) for words in set(texts)}
    graphs = [compiled[words][0] for words in texts]
    numbers = {phone: number for number, phone in enumerate(phones)}
    return Transcripts(
        words=texts,
        first_phones=tuple(
            tuple(numbers[phone] for word in words for phone in lexicon[word][0].phones)
            for words in texts
        ),
        node_bounds=bounds_of([len(graph.states) for graph in graphs]),
        arc_bounds=bounds_of([len(graph.arc_targets) for graph in graphs]),
        contexts=np.vstack([compiled[words][1] for words in texts]),
        finals=np.concatenate([graph.finals for graph in graphs]),
        arc_ends=np.concatenate([graph.arc_starts[1:] for graph in graphs]),
        arc_targets=np.concatenate([graph.arc_targets for graph in graphs]),
        arc_costs=np.concatenate([graph.arc_costs for graph in graphs]),
    )
