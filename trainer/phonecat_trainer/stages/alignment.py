"""Aligning shards with the product's own search, and what follows from an alignment alone."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from phonecat.core.acoustics import Acoustics
from phonecat.core.search import Aligner
from phonecat.errors import PhonecatError
from phonecat.language.phones import PHONE, PHONE_STATES, SILENCE_STATES, STATE, Tying
from phonecat_trainer.arrays import Floats, Ints
from phonecat_trainer.data.shards import SKIPPED, Alignment, Shard, Shards
from phonecat_trainer.engine.archive import stored
from phonecat_trainer.engine.job import Job
from phonecat_trainer.models.system import System

BEAMS = (10.0, 40.0, 400.0)  # an utterance that fails is tried again with the next


@stored
@dataclass(frozen=True)
class Trained:
    """What a stage hands to the next."""

    system: System
    shards: Shards
    likelihoods: tuple[float, ...]  # the objective per frame, by iteration


def align_shard(shard: Shard, store: Path, acoustics: Acoustics, tying: Tying) -> Alignment:
    features, bounds = shard.features(store, acoustics)
    transcripts = shard.transcripts(store)
    states = transcripts.node_states(tying)
    aligner = Aligner(acoustics)
    nodes = np.zeros(shard.frames, np.int64)  # node 0 emits nothing, so its context is SKIPPED
    scores = np.full(len(bounds) - 1, np.nan)
    for utterance in np.flatnonzero(np.diff(bounds)).tolist():
        frames = slice(bounds[utterance], bounds[utterance + 1])
        graph = transcripts.graph(utterance, states)
        for beam in BEAMS:
            if found := aligner.align(graph, features[frames], beam):
                nodes[frames] = transcripts.node_bounds[utterance] + found[0]
                scores[utterance] = found[1]
                break
    return Alignment.of_frames(transcripts.contexts[nodes], bounds, scores)


def align(job: Job, system: System, shards: Shards) -> Shards:
    bare = [replace(shard, aligned=None) for shard in shards]
    alignments = job.map(align_shard, bare, system.acoustics(), system.tying)
    return tuple(replace(shard, aligned=next(alignments)) for shard in bare)


def guess_alignment(shard: Shard, store: Path) -> Shard:
    """The flat start: quiet ends are silence, and the states share the rest equally."""
    cepstra = shard.cepstra(store)
    contexts = np.zeros((shard.frames, 5), np.int16)

    def spread(frames: Ints, phones: tuple[int, ...], states: int) -> None:
        steps = np.arange(len(frames)) * len(phones) * states // max(len(frames), 1)
        frames[:, PHONE], frames[:, STATE] = np.array(phones)[steps // states], steps % states

    for utterance, phones in enumerate(shard.transcripts(store).first_phones):
        frames = slice(*cepstra.bounds[utterance : utterance + 2])
        first, last = _loud_span(cepstra.values[frames, 0], PHONE_STATES * len(phones))
        head, speech, tail = np.split(contexts[frames], [first, last])
        spread(head, (0,), SILENCE_STATES)
        spread(speech, phones or (0,), PHONE_STATES)
        spread(tail, (0,), SILENCE_STATES)
    scores = np.zeros(len(cepstra.bounds) - 1)
    return replace(shard, aligned=Alignment.of_frames(contexts, cepstra.bounds, scores))


def _loud_span(levels: Floats, least: int) -> tuple[int, int]:
    heard = levels[np.isfinite(levels)]
    if len(heard):
        quiet, peak = np.quantile(heard, [0.05, 0.98])
        loud = np.flatnonzero(levels >= quiet + 0.3 * (peak - quiet))
        if loud[-1] - loud[0] >= least:
            return loud[0], loud[-1] + 1
    return 0, len(levels)


def state_occupancy(tying: Tying, shards: Shards) -> tuple[Floats, Floats]:
    """Each tied state's frames and visits."""
    frames, visits = np.zeros((2, tying.state_count))
    for shard in shards:
        states = shard.alignment.run_states(tying)
        aligned = states != SKIPPED
        frames += np.bincount(states[aligned], shard.alignment.durations[aligned], len(frames))
        visits += np.bincount(states[aligned], minlength=len(frames))
    if not frames.any():
        raise PhonecatError(
            "No utterance could be aligned with its transcript. Check that the texts belong to "
            "the recordings, and that each phone has at least 30 ms of audio."
        )
    return frames, visits


def self_loops(tying: Tying, shards: Shards) -> Floats:
    frames, visits = state_occupancy(tying, shards)
    stay: Floats = np.clip((frames - visits + 6) / (frames + 10), 0.05, 0.98)
    return stay
