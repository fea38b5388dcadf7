"""Reading a recording, whole or in blocks."""

import math
import os
import stat
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from io import BufferedReader
from typing import cast

import numpy as np

from phonecat.audio.channels import Downmixer
from phonecat.audio.source import Request, Source, Waveform
from phonecat.errors import AudioError

MAX_SAMPLES = 200_000_000  # held in memory at once: 3.5 hours at 16 kHz

_SLIN = {"": 8000, "44": 44100} | {str(khz): 1000 * khz for khz in (12, 16, 24, 32, 48, 96, 192)}
# Telephone exchanges write these with no header. The ending gives the encoding and the rate.
_HEADERLESS = {
    ".raw": (None, None), ".pcm": (None, None),
    **{f".{name}{khz}": ("s16le", rate) for name in ("sln", "slin") for khz, rate in _SLIN.items()},
    ".ul": ("mulaw", 8000), ".ulaw": ("mulaw", 8000),
    ".al": ("alaw", 8000), ".alaw": ("alaw", 8000),
    ".pcmu": ("mulaw", 8000), ".pcma": ("alaw", 8000),
}  # fmt: skip


class TooLongError(AudioError):
    """A recording is too long to be read whole."""


@dataclass(frozen=True, eq=False)
class Audio:
    samples: Waveform  # mono, within [-1, 1]
    sample_rate: int
    source_rate: int  # before any resampling


class AudioStream:
    """Mono blocks at the recording's own `sample_rate`. Iterate once, inside a `with` block."""

    def __init__(
        self, source: Source, request: Request, end: float | None, channel: int | None
    ) -> None:
        self.name = request.name
        self.sample_rate = source.sample_rate
        self.channels = source.channels
        self._source, self._request, self._channel = source, request, channel
        self._first = round(request.start * self.sample_rate)
        self._last = sys.maxsize if end is None else round(end * self.sample_rate)
        self.seconds: float | None = None  # the length, where the header gives it
        if source.frames is not None:
            self.seconds = max(0, min(source.frames, self._last) - self._first) / self.sample_rate

    def __enter__(self) -> "AudioStream":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._request.resources.close()

    def __iter__(self) -> Iterator[Waveform]:
        mix = Downmixer()
        position = self._source.first_frame
        try:
            for block in self._source.blocks:
                wanted = block[max(0, self._first - position) : self._last - position]
                position += len(block)
                if self._channel is not None:
                    wanted = wanted[:, self._channel : self._channel + 1]
                if len(wanted):
                    yield _within_range(mix(wanted))
                if position >= self._last:
                    break
        except OSError as error:
            raise self._request.error(_unreadable(error)) from error
        finally:
            self.close()


def _within_range(samples: Waveform) -> Waveform:
    """Lossy codecs and resampling overshoot a little."""
    if len(samples) and (samples.max() > 1 or samples.min() < -1):
        return np.clip(samples, -1, 1)
    return samples


def _unreadable(error: OSError) -> str:
    if isinstance(error, FileNotFoundError):
        return "there is no such recording. Check the path."
    if error.filename and os.path.isdir(error.filename):  # Windows calls it a lack of permission
        return "this is a folder. Name the recordings in it."
    return f"cannot be read ({error.strerror or error}). Check the path and the file's permissions."


def stream_audio(
    path: str | os.PathLike[str],
    *,
    start: float = 0.0,
    end: float | None = None,
    channel: int | None = None,
    raw_rate: int | None = None,
    raw_encoding: str = "s16le",
    warn: Callable[[str], object] = warnings.warn,
) -> AudioStream:
    """Open a recording of any length, or standard input for "-", in bounded memory.

    Channels are mixed unless one is chosen, counting from 0. `raw_rate` and `raw_encoding` describe
    input that has no header. `warn` is told of damage that leaves the rest readable.
    """
    from_input = isinstance(path, str) and path == "-"
    name = "standard input" if from_input else os.fspath(path)
    with ExitStack() as on_failure:
        resources = on_failure.enter_context(ExitStack())
        request = Request(name, start, lambda cause: warn(f"{name}: {cause}"), resources)
        if not (0 <= start < 1e9 and (end is None or start <= end < 1e9)):
            raise request.error(f"cannot read from {start} s to {end} s. Check the times.")
        if "\0" in name:
            raise request.error("this is not a possible file name. Check the path.")
        try:
            file = sys.stdin.buffer if from_input else resources.enter_context(open(path, "rb"))
            source = _open(cast(BufferedReader, file), request, from_input, raw_rate, raw_encoding)
        except OSError as error:
            raise request.error(_unreadable(error)) from error
        request.check_format(source.sample_rate, source.channels)
        if channel is not None and not 0 <= channel < source.channels:
            raise request.error(
                f"channel {channel + 1} is asked for, and it has {source.channels}. Choose another."
            )
        on_failure.pop_all()
    return AudioStream(source, request, end, channel)


def _open(
    file: BufferedReader, request: Request, piped: bool, raw_rate: int | None, raw_encoding: str
) -> Source:
    ending = os.path.splitext(request.name)[1].lower()
    if piped or ending in _HEADERLESS or not stat.S_ISREG(os.fstat(file.fileno()).st_mode):
        from phonecat.audio.pipes import open_pipe

        encoding, rate = _HEADERLESS.get(ending, (None, None))
        return open_pipe(file, request, rate or raw_rate, encoding or raw_encoding)
    from phonecat.audio.decoding import open_file

    return open_file(file, request.name, request)


def read_audio(
    path: str | os.PathLike[str],
    sample_rate: int | None = None,
    *,
    start: float = 0.0,
    end: float | None = None,
    channel: int | None = None,
    raw_rate: int | None = None,
    raw_encoding: str = "s16le",
    max_seconds: float = math.inf,
    warn: Callable[[str], object] = warnings.warn,
) -> Audio:
    """The samples that `stream_audio` gives, joined, and resampled if a rate is given."""
    blocks: list[Waveform] = [np.empty(0, np.float32)]
    with stream_audio(
        path,
        start=start,
        end=end,
        channel=channel,
        raw_rate=raw_rate,
        raw_encoding=raw_encoding,
        warn=warn,
    ) as stream:
        rate = stream.sample_rate
        limit = min(max_seconds, MAX_SAMPLES / max(rate, sample_rate or 0))
        too_long = TooLongError(
            f"{stream.name}: it is longer than the limit of {limit:.0f} s. "
            "Cut it into shorter recordings, or give start and end times."
        )
        if (stream.seconds or 0) > limit:
            raise too_long
        count = 0
        for block in stream:
            count += len(block)
            if count > limit * rate:
                raise too_long
            blocks.append(block)
    samples = blocks[1] if len(blocks) == 2 else np.concatenate(blocks)
    return Audio(resampled(samples, rate, sample_rate or rate), sample_rate or rate, rate)


def resampled(samples: Waveform, rate: int, wanted_rate: int) -> Waveform:
    if wanted_rate == rate or not len(samples):
        return samples
    import soxr

    return _within_range(soxr.resample(samples, rate, wanted_rate))
