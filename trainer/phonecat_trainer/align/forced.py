"""Aligning a corpus with a trained system, and judging how well each transcript fits its audio."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from phonecat.core.acoustics import Acoustics
from phonecat.language.phones import Tying
from phonecat_trainer.align.intake import take_in
from phonecat_trainer.arrays import Ints
from phonecat_trainer.corpus import Utterance
from phonecat_trainer.data.extract import extract_shards, make_buckets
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


def align_corpus(
    run: Run,
    utterances: Sequence[Utterance],
    workers: int,
    on_left_out: Callable[[Sequence[Utterance]], object] | None = None,
) -> Iterator[Aligned]:
    """In no useful order. A long recording comes as its sentences, less what is left out."""
    with (
        tempfile.TemporaryDirectory() as scratch,
        open_job(Path(scratch), workers=workers) as job,
        job.progress.stage("aligning"),
    ):
        intake = take_in(job, run, utterances)
        if on_left_out:
            on_left_out(intake.left_out)
        buckets, analysis = make_buckets(intake.recordings), run.system.features.analysis
        made = extract_shards(job, buckets, intake.lexicon, run.tying.phones, analysis)
        parts = job.map(_align_and_judge, [each[0] for each in made], run.acoustics, run.tying)
        for index in job.progress.steps(len(buckets)):
            for recording, result in zip(buckets[index], next(parts), strict=True):
                yield Aligned(recording.utterance, recording.seconds, *result)
