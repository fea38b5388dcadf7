"""A model's guess at each piece of speech, and how well the piece bears it out."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from phonecat.core.acoustics import Acoustics
from phonecat.core.graph import Graph
from phonecat.core.pack import Arrays
from phonecat.core.search import Decoder, NativeGraph, SearchSettings
from phonecat.language.phones import SILENCE_STATES
from phonecat_trainer.arrays import Floats
from phonecat_trainer.data.extract import Bucket
from phonecat_trainer.data.shards import Shard, Shards
from phonecat_trainer.engine.archive import stored
from phonecat_trainer.engine.job import Job
from phonecat_trainer.stages.language import Words
from phonecat_trainer.teacher.head import Teacher
from phonecat_trainer.untranscribed.sounds import SoundSearch

Digests = tuple[str, ...]  # of the recordings of a shard


@stored
@dataclass(frozen=True)
class Labeller:
    acoustics: Arrays
    graph: Graph
    settings: SearchSettings
    teacher: Teacher | None = None
    by_sounds: SoundSearch | None = None
    with_new_sounds: Words = ()  # only these words can teach the sounds that the model lacks


@stored
@dataclass(frozen=True)
class Guess:
    words: Words = ()  # none if no path was complete
    misfit: float = 0.0  # how far its path trails each frame's best state, for a frame of speech
    sounded: Words = ()  # nearer to its sounds than `words`, since some may be made up


def guess_from(scores: Floats, decoder: Decoder) -> Guess:
    speech = np.count_nonzero(scores.argmax(axis=1) >= SILENCE_STATES)
    path = decoder.best_path(scores - scores.max(axis=1, keepdims=True))
    if not (path.complete and speech):
        return Guess()
    return Guess(tuple(path.words), -path.log_likelihood / int(speech))


def _guess(order: tuple[Shard, Digests], store: Path, labeller: Labeller) -> list[Guess]:
    acoustics, teacher = Acoustics(labeller.acoustics), labeller.teacher
    decoder = Decoder(acoustics, NativeGraph(labeller.graph), labeller.settings)
    sounds = labeller.by_sounds
    finer = sounds and Decoder(acoustics, NativeGraph(sounds.graph), sounds.settings)
    shard, digests = order
    heard = shard.search_scores(store, acoustics)

    def guess(digest: str) -> Guess:
        scores = next(heard)[1]
        scores = teacher.added_to(scores, digest, store) if teacher else scores
        found = guess_from(scores, decoder)
        if not (sounds and finer and found.words):
            return found
        closer = guess_from(scores, finer)
        if not closer.words:
            return found
        teaches = any(word in labeller.with_new_sounds for word in found.words)
        return Guess(found.words, closer.misfit, () if teaches else sounds.words_of(closer.words))

    lengths = zip(digests, np.diff(shard.cepstra(store).bounds), strict=True)
    return [guess(digest) if frames else Guess() for digest, frames in lengths]


def label(
    job: Job, labeller: Labeller, shards: Shards, digests: tuple[Digests, ...]
) -> dict[str, Guess]:
    parts = job.map(_guess, zip(shards, digests, strict=True), labeller)
    guesses: dict[str, Guess] = {}
    for number in job.progress.steps(len(shards)):
        guesses.update(zip(digests[number], next(parts), strict=True))
    return guesses


def digests_of(buckets: tuple[Bucket, ...]) -> tuple[Digests, ...]:
    return tuple(tuple(each.digest for each in bucket) for bucket in buckets)
