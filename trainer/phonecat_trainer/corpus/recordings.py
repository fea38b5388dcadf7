"""Listening to each utterance of a corpus for what would spoil training."""

import hashlib
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from phonecat.audio import read_audio
from phonecat.audio.levels import is_narrowband, measure_levels
from phonecat.audio.reading import TooLongError
from phonecat.errors import AudioError
from phonecat.language.text import word_key
from phonecat_trainer.corpus.report import Problem
from phonecat_trainer.corpus.types import AudioFacts, Utterance

MAX_UTTERANCE_SECONDS = 300
_LEAST_SECONDS = 0.05
_OVERRUN_SECONDS = 0.5  # segment times are often rounded up past the end


def examine(utterance: Utterance) -> tuple[AudioFacts | None, list[Problem]]:
    """The facts about a usable recording, and what is wrong with any."""
    problems: list[Problem] = []
    path, start, end = utterance.audio, utterance.start, utterance.end

    def note(kind: str, message: object) -> tuple[None, list[Problem]]:
        problems.append(Problem(kind, utterance.origin, str(message)))
        return None, problems

    if not os.path.isfile(path):
        return note("missing-audio", path)
    if not os.path.getsize(path):
        return note("empty-audio", f"{path} has no bytes")
    try:
        audio = read_audio(
            path,
            start=start,
            end=end,
            channel=utterance.channel,
            max_seconds=MAX_UTTERANCE_SECONDS,
            warn=lambda message: note("damaged-audio", message),
        )
    except AudioError as error:
        return note("long-audio" if isinstance(error, TooLongError) else "unreadable-audio", error)
    samples, rate = audio.samples, audio.sample_rate
    seconds = len(samples) / rate
    name = f"{path} from {start:g} s" if start or end is not None else str(path)
    if seconds < _LEAST_SECONDS:
        return note("empty-audio", f"{name} lasts {seconds:.2f} s")
    if end is not None and end - start > seconds + _OVERRUN_SECONDS:
        cause = f"{path} ends at {start + seconds:.2f} s, well before {end:g} s."
        return note("bad-row", f"{cause} Give the times in seconds.")
    levels = measure_levels(samples, rate)
    if levels.silent:
        return note("silent-audio", name)
    if levels.steady:
        note("steady-audio", f"{name} never rises above its background")
    elif levels.clipped:
        note("clipped-audio", f"{name}, in {levels.clipped_share:.1%} of its samples")
    digest = hashlib.sha256(rate.to_bytes(4, "little"))
    digest.update(samples.data)
    return AudioFacts(seconds, rate, digest.hexdigest(), is_narrowband(samples, rate)), problems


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
