"""Listening to each utterance of a corpus for what would spoil training."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from phonecat.audio import stream_audio
from phonecat.audio.levels import is_narrowband, measure_levels
from phonecat.audio.reading import TooLongError
from phonecat.audio.source import Waveform
from phonecat.errors import AudioError
from phonecat.language.text import word_key
from phonecat_trainer.corpus.decoded import Keeper
from phonecat_trainer.corpus.memory import Memory, version_of
from phonecat_trainer.corpus.report import Problem
from phonecat_trainer.corpus.types import AudioFacts, Utterance

MAX_RECORDING_SECONDS = 3 * 3600
_JUDGED_SECONDS = 300  # of a longer recording, blocks from all through it
_LEAST_SECONDS = 0.05
_OVERRUN_SECONDS = 0.5  # segment times are often rounded up past the end
_ALWAYS_LONG, _OFTEN_LONG = 60, 20  # seconds


class Examined(NamedTuple):
    facts: AudioFacts | None  # of a usable recording
    seconds: float  # of any, as far as is known
    problems: list[Problem]


def examine(utterance: Utterance, memory: Memory, store: Path | None) -> Examined:
    """The samples are kept in `store`, if they have to be decoded."""
    path = utterance.audio
    if not os.path.isfile(path):
        return Examined(None, 0.0, [Problem("missing-audio", utterance.origin, str(path))])
    inputs = (version_of(path), utterance.start, utterance.end, utterance.channel)
    # What could not be read is tried again, since ffmpeg may have been installed.
    facts, seconds, notes = memory.recall(inputs, lambda: _listen(utterance, store), lambda v: v[0])
    problems = [Problem(kind, utterance.origin, message) for kind, message in notes]
    return Examined(AudioFacts(*facts) if facts else None, seconds, problems)


def _listen(utterance: Utterance, store: Path | None) -> list[Any]:
    """As JSON: the facts, the seconds, and each problem's kind and message."""
    path, start, end = utterance.audio, utterance.start, utterance.end
    notes: list[list[str]] = []
    seconds = 0.0

    def note(kind: str, message: object) -> list[Any]:
        notes.append([kind, str(message)])
        return [None, seconds, notes]

    if not os.path.getsize(path):
        return note("empty-audio", f"{path} has no bytes")
    try:
        facts, samples = _decode(utterance, store, lambda message: note("damaged-audio", message))
    except AudioError as error:
        return note("long-audio" if isinstance(error, TooLongError) else "unreadable-audio", error)
    seconds = facts.seconds
    name = f"{path} from {start:g} s" if start or end is not None else str(path)
    if seconds < _LEAST_SECONDS:
        return note("empty-audio", f"{name} lasts {seconds:.2f} s")
    if end is not None and end - start > seconds + _OVERRUN_SECONDS:
        cause = f"{path} ends at {start + seconds:.2f} s, well before {end:g} s."
        return note("bad-row", f"{cause} Give the times in seconds.")
    levels = measure_levels(samples, facts.sample_rate)
    if levels.silent:
        return note("silent-audio", name)
    if levels.steady:
        note("steady-audio", f"{name} never rises above its background")
    elif levels.clipped:
        note("clipped-audio", f"{name}, in {levels.clipped_share:.1%} of its samples")
    return [list(astuple(facts)), seconds, notes]


def _decode(
    utterance: Utterance, store: Path | None, warn: Callable[[str], object]
) -> tuple[AudioFacts, Waveform]:
    start, end, channel = utterance.start, utterance.end, utterance.channel
    with stream_audio(utterance.audio, start=start, end=end, channel=channel, warn=warn) as stream:
        if (stream.seconds or 0) > MAX_RECORDING_SECONDS:
            raise _too_long(utterance)
        return measure_samples(stream, stream.sample_rate, utterance, store)


def measure_samples(
    blocks: Iterable[Waveform], rate: int, utterance: Utterance, store: Path | None
) -> tuple[AudioFacts, Waveform]:
    """The facts, and the samples to judge by: all of them, unless there are too many to hold."""
    keeper, count, stride, held = Keeper(store, utterance, rate), 0, 1, 0
    judged: list[Waveform] = []
    try:
        for index, block in enumerate(blocks):
            keeper.add(block)
            if (count := count + len(block)) > MAX_RECORDING_SECONDS * rate:
                raise _too_long(utterance)
            if index % stride == 0:
                judged.append(block)
                if (held := held + len(block)) > _JUDGED_SECONDS * rate:
                    judged, stride, held = judged[::2], 2 * stride, held // 2
        samples = np.concatenate([np.empty(0, np.float32), *judged])
        narrowband = is_narrowband(samples, rate)
        return AudioFacts(count / rate, rate, keeper.finish(), narrowband), samples
    finally:
        keeper.discard()


def _too_long(utterance: Utterance) -> TooLongError:
    return TooLongError(
        f"{utterance.audio}: it is longer than the limit of {MAX_RECORDING_SECONDS // 3600} hours. "
        "Cut it into shorter recordings, or give start and end times."
    )


def long_recordings(seconds: Mapping[str, float]) -> frozenset[str]:
    """Those to cut into sentences. Among many short ones, a flat start copes with a minute."""
    longish = sum(length for length in seconds.values() if length > _OFTEN_LONG)
    limit = _OFTEN_LONG if 3 * longish > sum(seconds.values()) else _ALWAYS_LONG
    return frozenset(name for name, length in seconds.items() if length > limit)


def duplicates(
    utterances: Sequence[Utterance], facts: Mapping[str, AudioFacts]
) -> Iterator[tuple[str, Problem]]:
    """The ids to leave out: all but one of true copies, and all where the transcripts differ."""
    groups = defaultdict(list)
    for utterance in sorted(utterances, key=lambda each: each.id):
        if utterance.id in facts:
            groups[facts[utterance.id].digest].append(utterance)
    for first, *others in (group for group in groups.values() if len(group) > 1):
        agreed = len({tuple(map(word_key, each.words)) for each in (first, *others)}) == 1
        for each in others if agreed else (first, *others):
            twin = others[0] if each is first else first
            message = f"{each.audio} has the same audio as {twin.origin}"
            message += "" if agreed else ", but the transcripts differ"
            yield each.id, Problem("duplicate-audio", each.origin, message)
