"""Reading a recording whole, or in blocks."""

import os
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from phonecat.errors import AudioError


@dataclass(frozen=True, eq=False)
class Audio:
    samples: NDArray[np.float32]
    sample_rate: int
    source_rate: int


class AudioStream:
    def __init__(self, audio: Audio) -> None:
        self.sample_rate = audio.sample_rate
        self._samples = audio.samples

    def __iter__(self) -> Iterator[NDArray[np.float32]]:
        yield self._samples

    def __enter__(self) -> "AudioStream":
        return self

    def __exit__(self, *_: object) -> None:
        pass


def stream_audio(
    path: str | os.PathLike[str],
    *,
    raw_rate: int | None = None,
    start: float = 0.0,
    end: float | None = None,
) -> AudioStream:
    return AudioStream(read_audio(path, start=start, end=end))


def read_audio(
    path: str | os.PathLike[str],
    sample_rate: int | None = None,
    *,
    start: float = 0.0,
    end: float | None = None,
) -> Audio:
    import soundfile

    try:
        frames, rate = soundfile.read(path, dtype="float32", always_2d=True)
    except soundfile.SoundFileError as error:
        raise AudioError(f"{path}: {error}") from error
    samples = frames[round(start * rate) : None if end is None else round(end * rate)].mean(axis=1)
    if sample_rate and sample_rate != rate:
        import soxr

        samples = soxr.resample(samples, rate, sample_rate)
    return Audio(samples, sample_rate or rate, rate)
