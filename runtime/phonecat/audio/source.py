"""What every decoder hands over: blocks of frames, with all their channels."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from phonecat.errors import AudioError

BLOCK_FRAMES = 1 << 17
RAW_ENCODINGS = ("s16le", "s16be", "s24le", "s32le", "f32le", "f64le", "u8", "mulaw", "alaw")
MIN_SAMPLE_RATE, MAX_SAMPLE_RATE = 4_000, 384_000
MAX_CHANNELS = 64

Waveform = NDArray[np.float32]


@dataclass(frozen=True)
class Request:
    name: str  # for messages
    start: float  # a decoder that can seek should skip to about here
    warn: Callable[[str], object]  # told of damage that leaves the rest readable
    resources: ExitStack  # closed with the stream

    def error(self, cause: str) -> AudioError:
        return AudioError(f"{self.name}: {cause}")

    def check_format(self, sample_rate: int, channels: int) -> None:
        if not (MIN_SAMPLE_RATE <= sample_rate <= MAX_SAMPLE_RATE and 0 < channels <= MAX_CHANNELS):
            raise self.error(
                f"{channels} channel(s) at {sample_rate} Hz is outside the limits (1 to "
                f"{MAX_CHANNELS} channels, {MIN_SAMPLE_RATE} to {MAX_SAMPLE_RATE} Hz). "
                "Check the rate, or save the recording again."
            )


@dataclass(frozen=True)
class Source:
    sample_rate: int
    channels: int
    blocks: Iterator[Waveform]  # each (frames, channels)
    first_frame: int = 0  # where the blocks begin
    frames: int | None = None  # in the whole recording, where that is known
