"""Measuring a system on speech that it was not trained on, and choosing its search settings there."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import special

from phonecat.core.acoustics import Acoustics
from phonecat.core.search import Decoder, NativeGraph, SearchSettings
from phonecat.graph.types import Graph
from phonecat.phones import Tying
from phonecat.scoring import Errors, word_errors
from phonecat_trainer.arrays import Floats
from phonecat_trainer.data.shards import SKIPPED, Shard, Shards
from phonecat_trainer.engine.archive import stored
from phonecat_trainer.engine.job import Job
from phonecat_trainer.models.system import System
from phonecat_trainer.stages.language import Language

stored(SearchSettings)

Words = Sequence[str]


def _decode_shard(
    shard: Shard, store: Path, acoustics: Acoustics, graph: Graph, trials: Sequence[SearchSettings]
) -> list[tuple[Words, list[Words]]]:
    features, bounds = shard.features(store, acoustics)
    native = NativeGraph(graph)
    decoders = [Decoder(acoustics, native, settings) for settings in trials]
    results: list[tuple[Words, list[Words]]] = []
    for said, frames in zip(
        shard.transcripts(store).words, np.split(features, bounds[1:-1]), strict=True
    ):
        if len(decoders) == 1:
            results.append((said, [decoders[0].decode(frames)]))
        else:
            scores = acoustics.score(frames)
            results.append((said, [decoder.decode_scores(scores) for decoder in decoders]))
    return results


def decode(
    job: Job, system: System, shards: Shards, graph: Graph, trials: Sequence[SearchSettings]
) -> list[Errors]:
    """The word errors with each of the settings."""
    parts = job.map(_decode_shard, shards, system.acoustics(), graph, trials)
    results = [result for part in parts for result in part]
    return [word_errors((said, heard[k]) for said, heard in results) for k in range(len(trials))]


def tune_search(job: Job, system: System, shards: Shards, language: Language) -> SearchSettings:
    return SearchSettings()
