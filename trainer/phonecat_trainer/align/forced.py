"""Aligning a corpus with a trained system, and judging how well each transcript fits its audio."""

import tempfile
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from phonecat.core.acoustics import Acoustics
from phonecat.errors import PhonecatError
from phonecat.language.g2p import G2P
from phonecat.language.lexicon import Lexicon, Pronunciation
from phonecat.language.phones import NOISE_WORD, Tying
from phonecat.language.pronouncer import Pronouncer
from phonecat_trainer.arrays import Ints
from phonecat_trainer.corpus import Utterance
from phonecat_trainer.data.extract import Recording, extract_shards, make_buckets, read_utterance
from phonecat_trainer.data.shards import Shard
from phonecat_trainer.data.spans import Span, spoken_words
from phonecat_trainer.engine.job import open_job
from phonecat_trainer.run import Run
from phonecat_trainer.stages.alignment import align_shard

_WINDOW = 30  # frames: about a short word
_WORST_FRAME = 30.0  # nats; a click should not outweigh a wrong word


@dataclass(frozen=True)
class Aligned:
    """`doubt` is how far, at its worst, the transcript's states fall below the best of all states.

    It is in nats a frame, averaged over 0.3 s, and infinite where the transcript did not align.
    """

    utterance: Utterance
    seconds: float
    words: list[Span]
    doubt: float
    doubtful_frame: int
    contexts: Ints  # (frames, 5)


def _align_and_judge(
    shard: Shard, store: Path, acoustics: Acoustics, tying: Tying
) -> list[tuple[list[Span], float, int, Ints]]:
    shard = replace(shard, aligned=align_shard(shard, store, acoustics, tying))
    features, bounds = shard.features(store, acoustics)
    states, contexts = shard.alignment.frame_states(tying), shard.alignment.frame_contexts()
    results = []
    for index, words in enumerate(spoken_words(shard, store, tying.phones)):
        start, end = bounds[index : index + 2]
        doubt, frame = np.inf, 0
        if not np.isnan(shard.alignment.scores[index]):
            scores = acoustics.score(features[start:end])
            gaps = scores.max(axis=1) - scores[np.arange(end - start), states[start:end]]
            window = min(_WINDOW, len(gaps))
            means = np.convolve(np.minimum(gaps, _WORST_FRAME), np.ones(window) / window, "valid")
            doubt, frame = means.max(), int(means.argmax()) + window // 2
        results.append((words, float(doubt), int(frame), contexts[start:end]))
    return results


def _sayable(run: Run, utterances: Sequence[Utterance]) -> tuple[list[Recording], Lexicon]:
    """New words get derived pronunciations. What cannot be read or said is named and left out."""
    g2p = None if run.spelled else partial(G2P.learn, run.lexicon)
    pronouncer = Pronouncer(run.lexicon, run.tying.phones, g2p)
    recordings = []
    entries: dict[str, tuple[Pronunciation, ...]] = {}
    for each in utterances:
        words = tuple(word for word in each.words if word != NOISE_WORD or word in run.lexicon)
        try:
            entries.update(pronouncer.lexicon_for(set(words) - entries.keys()))
            samples = read_utterance(each, run.acoustics.sample_rate)
        except PhonecatError as error:
            warnings.warn(f"{each.origin}: left out. {error}", stacklevel=1)
        else:
            seconds = len(samples) / run.acoustics.sample_rate
            recordings.append(Recording(replace(each, words=words), each.id, seconds))
    if not recordings:
        raise PhonecatError("No utterance of the corpus can be aligned. Mend those named above.")
    return recordings, Lexicon(entries)


def align_corpus(run: Run, utterances: Sequence[Utterance], workers: int) -> Iterator[Aligned]:
    """In no useful order."""
    recordings, lexicon = _sayable(run, utterances)
    buckets, analysis = make_buckets(recordings), run.system.features.analysis
    with (
        tempfile.TemporaryDirectory() as scratch,
        open_job(Path(scratch), workers=workers) as job,
        job.progress.stage("aligning"),
    ):
        shards = [
            each[0] for each in extract_shards(job, buckets, lexicon, run.tying.phones, analysis)
        ]
        parts = job.map(_align_and_judge, shards, run.acoustics, run.tying)
        for index in job.progress.steps(len(buckets)):
            for recording, result in zip(buckets[index], next(parts), strict=True):
                yield Aligned(recording.utterance, recording.seconds, *result)
