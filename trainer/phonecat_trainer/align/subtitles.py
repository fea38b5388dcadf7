"""Aligned sentences as SubRip subtitles, in the words as they were typed."""

import math
from collections.abc import Iterator, Sequence

from phonecat_trainer.align.forced import Aligned
from phonecat_trainer.sentences.files import clock
from phonecat_trainer.sentences.transcript import Transcript

_CUE_CHARACTERS = 84  # two lines


def subtitles(sentences: Sequence[Aligned]) -> str:
    cues = sorted(cue for each in sentences if each.words for cue in _cues(each))
    return "\n".join(
        f"{number}\n{_time(start)} --> {_time(end)}\n{text.replace('-->', '->')}\n"
        for number, (start, end, text) in enumerate(cues, 1)
    )


def _time(seconds: float) -> str:
    return clock(seconds, 3).replace(".", ",")


def _cues(sentence: Aligned) -> Iterator[tuple[float, float, str]]:
    """A long sentence is shown in about equal parts."""
    transcript, words = Transcript(sentence.utterance), sentence.words
    whole = " ".join(sentence.utterance.text.split()) or " ".join(word.label for word in words)
    size = math.ceil(len(words) / math.ceil(len(whole) / _CUE_CHARACTERS))
    for first in range(0, len(words), size):
        last = min(first + size, len(words))
        text = whole if size == len(words) else transcript.typed(first, last)
        origin = sentence.utterance.start
        yield origin + words[first].start / 100, origin + words[last - 1].end / 100, text
