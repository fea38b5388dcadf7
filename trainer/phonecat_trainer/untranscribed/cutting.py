"""Cutting a stream of samples into pieces of speech, at the pauses that a network hears."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from phonecat.audio.reading import resampled
from phonecat.audio.source import Waveform
from phonecat.core.acoustics import STEP_FRAMES, Acoustics
from phonecat_trainer.arrays import Floats
from phonecat_trainer.models.network import Blend

STEP_SECONDS = STEP_FRAMES / 100
# In steps.
_PAUSE = 27  # as long as ends an utterance in a recogniser
_MARGIN = 13  # of that pause, kept at each end
_LEAST_SPEECH = 3
_LONGEST = 500
_WINDOW = 2000  # heard at once
_SMOOTHING = 7

Detector = Callable[[Waveform, int], Floats]  # from samples and their rate, as `speech_chances`


def speech_chances(acoustics: Acoustics, samples: Waveform, rate: int) -> Floats:
    """For each step, by the network alone."""
    cepstra, bands = acoustics.analyse(resampled(samples, rate, acoustics.sample_rate))
    if not len(bands):
        return np.zeros(0)
    silence = np.exp(acoustics.log_posteriors(cepstra, bands)[:, 0].astype(np.float64))
    weighed = Blend.read(acoustics.arrays).weighed_silence(silence)
    return np.asarray(1 - weighed / (weighed + 1 - silence))


def stretches(chances: Floats) -> Iterator[tuple[int, int]]:
    """The first step of each, and the one after its last."""
    speech = np.flatnonzero(chances > 0.5)
    for steps in np.split(speech, np.flatnonzero(np.diff(speech) > _PAUSE) + 1):
        if len(steps) >= _LEAST_SPEECH:
            first, last = max(steps[0] - _MARGIN, 0), min(steps[-1] + 1 + _MARGIN, len(chances))
            yield from _short_enough(chances, int(first), int(last))


def _short_enough(chances: Floats, first: int, last: int) -> Iterator[tuple[int, int]]:
    while last - first > _LONGEST:
        earliest = first + _LONGEST // 4
        choices = chances[earliest : min(first + _LONGEST, last - _LONGEST // 4)]
        quietest = np.convolve(choices, np.hanning(_SMOOTHING + 2), "valid").argmin()
        cut = earliest + int(quietest) + _SMOOTHING // 2 + 1
        yield first, cut
        first = cut
    yield first, last


def cut_speech(
    blocks: Iterable[Waveform], rate: int, detect: Detector
) -> Iterator[tuple[int, Waveform]]:
    """Each piece with the number of its first sample. It holds a minute of audio at a time."""
    size, position = round(_WINDOW * STEP_SECONDS * rate), 0
    waiting: Waveform = np.empty(0, np.float32)

    def pieces(spans: Iterable[tuple[int, int]]) -> Iterator[tuple[int, Waveform]]:
        for span in spans:
            first, last = (round(step * STEP_SECONDS * rate) for step in span)
            yield position + first, waiting[first:last]

    for block in blocks:
        waiting = np.concatenate([waiting, block])
        while len(waiting) >= size:
            spans = list(stretches(detect(waiting[:size], rate)))
            # Whatever may go on past the window is heard again with the next.
            unfinished = spans and spans[-1][1] > _WINDOW - _PAUSE
            done = spans.pop()[0] if unfinished else _WINDOW - _PAUSE
            yield from pieces(spans)
            passed = round(done * STEP_SECONDS * rate)
            position, waiting = position + passed, waiting[passed:]
    yield from pieces(stretches(detect(waiting, rate)))
