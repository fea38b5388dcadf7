"""A whole recording as a program may hold it: a path, an open file, its bytes or its samples."""

import io
import os
import warnings
from contextlib import ExitStack
from typing import IO, Any

import numpy as np

from phonecat.audio.reading import AudioStream, stream_audio
from phonecat.audio.samples import Samples, as_floats, checked_rate
from phonecat.audio.source import BLOCK_FRAMES, Request, Source
from phonecat.errors import AudioError

Recording = str | os.PathLike[str] | IO[bytes] | Samples


def stream_recording(recording: Recording, rate: float | None, usual_rate: int) -> AudioStream:
    """`rate` is that of audio with no header. Samples in memory have `usual_rate` without it."""
    given = None if rate is None else checked_rate(rate)
    if isinstance(recording, str | os.PathLike):
        return stream_audio(recording, raw_rate=given)
    if isinstance(recording, memoryview) and recording.itemsize > 1:
        recording = np.asarray(recording)
    if isinstance(recording, np.ndarray):
        return _stream_array(recording, given or usual_rate)
    if isinstance(recording, bytes | bytearray | memoryview):
        return _stream_file(io.BytesIO(recording), "the audio", given or usual_rate)
    if not hasattr(recording, "read"):
        raise AudioError(
            f"a {type(recording).__name__} is not a recording. "
            "Pass a path, a file opened with 'rb', bytes or a NumPy array."
        )
    name = getattr(recording, "name", None)
    return _stream_file(recording, name if isinstance(name, str) else "the open file", given)


def _request(name: str, resources: ExitStack) -> Request:
    return Request(
        name, 0.0, lambda cause: warnings.warn(f"{name}: {cause}", stacklevel=2), resources
    )


def _stream_array(samples: Any, rate: int) -> AudioStream:
    request = _request("the audio", ExitStack())
    if not samples.size:
        raise request.error("the array is empty. Pass at least one sample.")
    floats = as_floats(samples)[:, None]
    blocks = (floats[at : at + BLOCK_FRAMES] for at in range(0, len(floats), BLOCK_FRAMES))
    return AudioStream(Source(rate, 1, blocks, frames=len(floats)), request, None, None)


def _stream_file(file: IO[bytes], name: str, rate: int | None) -> AudioStream:
    from phonecat.audio.pipes import open_pipe

    with ExitStack() as on_failure:
        request = _request(name, on_failure.enter_context(ExitStack()))
        source = open_pipe(io.BufferedReader(_Borrowed(file, request)), request, rate, "s16le")
        request.check_format(source.sample_rate, source.channels)
        on_failure.pop_all()
    return AudioStream(source, request, None, None)


class _Borrowed(io.RawIOBase):
    """Anything with `read`, from where it stands. It is left open."""

    def __init__(self, file: IO[bytes], request: Request) -> None:
        self._file, self._request = file, request

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if isinstance(self._file, io.TextIOBase):
            raise self._request.error("it is open as text. Open it with 'rb'.")
        try:
            content = self._file.read(len(buffer))
        except (OSError, ValueError) as error:
            raise self._request.error(f"cannot be read ({error}). Open it with 'rb'.") from error
        buffer[: len(content)] = content
        return len(content)
