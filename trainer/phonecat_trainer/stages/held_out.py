"""Measuring a system on speech held out of its training, and choosing its search settings."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from phonecat.core.acoustics import Acoustics
from phonecat.core.graph import Graph
from phonecat.core.search import Decoder, NativeGraph, SearchSettings
from phonecat.error_rates import Errors, word_errors
from phonecat.language.phones import Tying
from phonecat_trainer.arrays import Floats, log_softmax
from phonecat_trainer.data.shards import SKIPPED, Shard, Shards
from phonecat_trainer.engine.archive import stored
from phonecat_trainer.engine.job import Job
from phonecat_trainer.models.system import System
from phonecat_trainer.models.tree import state_roots
from phonecat_trainer.stages.alignment import Trained, state_occupancy
from phonecat_trainer.stages.language import Language

stored(SearchSettings)

Words = Sequence[str]

_FIT_STRIDE, _FIT_SCALE, _FIT_FLOOR = 4, 0.25, 1e-3
_SCALE_RANGE, _PENALTY_RANGE = 1.45, 1.5  # each way from the usual settings
_DOUBT = 0.4
_BEAMS = (7.5, 9.0, 10.5, 12.0)
_BEAM_LOSS = 0.01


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


def _frame_fit(
    shard: Shard, store: Path, acoustics: Acoustics, tying: Tying, priors: Floats
) -> Floats:
    states = shard.alignment.frame_states(tying)
    frames = np.flatnonzero(states != SKIPPED)[::_FIT_STRIDE]
    scores = _FIT_SCALE * acoustics.score(shard.features(store, acoustics)[0][frames]) + priors
    posteriors = np.exp(log_softmax(scores))
    phones = state_roots(tying)[:, 0]
    right = (posteriors * (phones == phones[states[frames], None])).sum(axis=1)
    return np.array([np.log(right + _FIT_FLOOR).sum(dtype=np.float64), len(frames)])


def frame_fit(job: Job, trained: Trained, held_out: Shards) -> float:
    """The mean log-posterior of each frame's own phone: far steadier than word errors."""
    tying = trained.system.tying
    priors = np.log(state_occupancy(tying, trained.shards)[0] + 1).astype(np.float32)
    total, frames = job.total(_frame_fit, held_out, trained.system.acoustics(), tying, priors)
    return float(total / max(frames, 1))


def _best_on_surface(points: Floats, errors: Floats) -> Floats:
    """The lowest point of a quadratic through noisy counts, drawn to the grid's middle."""

    def terms(at: Floats) -> Floats:
        return np.column_stack([np.ones(len(at)), at, at**2, at.prod(axis=1)])

    fitted = np.linalg.lstsq(terms(points), errors, rcond=None)[0]
    fine = np.array(list(itertools.product(np.linspace(-1, 1, 11), repeat=2)))
    doubt = _DOUBT * np.sqrt(errors.min() + 10) * (fine**2).sum(axis=1)
    best: Floats = fine[(terms(fine) @ fitted + doubt).argmin()]
    return best


def tune_search(job: Job, system: System, shards: Shards, language: Language) -> SearchSettings:
    """The language model's weight and the word penalty, then a beam that loses nothing."""
    graph, usual = language.graph(system.tying, order=2), usual_settings(system)

    def settings_at(point: Floats) -> SearchSettings:
        return replace(
            usual,
            acoustic_scale=float(usual.acoustic_scale * _SCALE_RANGE ** point[0]),
            word_penalty=float(usual.word_penalty + _PENALTY_RANGE * point[1]),
        )

    def count_errors(trials: list[SearchSettings]) -> Floats:
        return np.array([each.errors.sum() for each in decode(job, system, shards, graph, trials)])

    points = np.array(list(itertools.product((-1.0, 0.0, 1.0), repeat=2)))
    best = settings_at(_best_on_surface(points, count_errors([*map(settings_at, points)])))
    by_beam = decode(job, system, shards, graph, [replace(best, beam=beam) for beam in _BEAMS])
    enough = [each.rate <= by_beam[-1].rate * (1 + _BEAM_LOSS) for each in by_beam]
    # One step wider than was enough here, for harder speech and other grammars.
    best = replace(best, beam=_BEAMS[min(enough.index(True) + 1, len(_BEAMS) - 1)])
    job.progress.status(
        f"language weight {1 / best.acoustic_scale:.1f}, word penalty {best.word_penalty:.1f}, "
        f"beam {best.beam:g}; {by_beam[-1].rate:.1%} word errors with a bigram, on held-out speech "
        "and its altered copies"
    )
    return best


def usual_settings(system: System) -> SearchSettings:
    """For a system that has no held-out speech to choose its own."""
    return SearchSettings(1 / system.densities.language_weight, word_penalty=0.5, beam=11.0)
