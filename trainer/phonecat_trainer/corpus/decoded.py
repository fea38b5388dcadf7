"""Samples kept on disk between the check and the features, so that nothing is decoded twice.

A file is named by its recording's digest, and holds the very bytes that were hashed: the rate, then
the samples. Any that is missing, for want of room, is decoded again.
"""

import hashlib
import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

import numpy as np

from phonecat.audio import read_audio, stream_audio
from phonecat.audio.reading import resampled
from phonecat.audio.source import BLOCK_FRAMES, Waveform
from phonecat.files import PARTIAL_SUFFIX
from phonecat_trainer.corpus.types import Utterance

_FOLDER = "decoded"
_RATE_BYTES = 4
_LEAST_FREE_BYTES, _LEAST_FREE_SHARE = 4 << 30, 0.1  # left for the features, and for others


class Keeper:
    """Hashes an utterance's samples as they come, and with a `store` keeps them there."""

    def __init__(self, store: Path | None, utterance: Utterance, rate: int) -> None:
        self._hasher = hashlib.sha256()
        self._file: IO[bytes] | None = None
        if store and utterance.audio.suffix.lower() != ".wav":  # as quick to read again
            with suppress(OSError):
                (store / _FOLDER).mkdir(parents=True, exist_ok=True)
                disk = shutil.disk_usage(store)
                if disk.free > max(_LEAST_FREE_BYTES, _LEAST_FREE_SHARE * disk.total):
                    name = f".{os.urandom(8).hex()}{PARTIAL_SUFFIX}"
                    self._file = (store / _FOLDER / name).open("wb")
        self.add(np.array([rate], "<u4"))

    def add(self, block: np.ndarray) -> None:
        content = np.ascontiguousarray(block).data
        self._hasher.update(content)
        try:
            if self._file:
                self._file.write(content)
        except OSError:
            self.discard()

    def finish(self) -> str:
        """Returns the digest."""
        digest = self._hasher.hexdigest()
        if self._file:
            with suppress(OSError):
                self._file.close()
                Path(self._file.name).replace(Path(self._file.name).with_name(digest))
        self.discard()
        return digest

    def discard(self) -> None:
        if self._file:
            with suppress(OSError):
                self._file.close()
            Path(self._file.name).unlink(missing_ok=True)
            self._file = None


def read_samples(store: Path, digest: str, utterance: Utterance, rate: int) -> Waveform:
    """With no warnings, since the check of the corpus has given them."""
    with suppress(OSError):
        content = (store / _FOLDER / digest).read_bytes()
        if hashlib.sha256(content).hexdigest() == digest:  # a power cut may have spoilt it
            samples = np.frombuffer(content, np.float32, offset=_RATE_BYTES).copy()
            return resampled(samples, int.from_bytes(content[:_RATE_BYTES], "little"), rate)
    start, end, channel = utterance.start, utterance.end, utterance.channel
    return read_audio(
        utterance.audio, rate, start=start, end=end, channel=channel, warn=lambda _: None
    ).samples


def stream_samples(store: Path, digest: str, utterance: Utterance) -> Iterator[Waveform]:
    """A long recording in blocks, at its own rate."""
    path = store / _FOLDER / digest
    if _is_intact(path):
        with path.open("rb") as file:
            file.seek(_RATE_BYTES)
            while len(block := np.fromfile(file, np.float32, BLOCK_FRAMES)):
                yield block
        return
    start, end, channel = utterance.start, utterance.end, utterance.channel
    yield from stream_audio(
        utterance.audio, start=start, end=end, channel=channel, warn=lambda _: None
    )


def _is_intact(path: Path) -> bool:
    hasher = hashlib.sha256()
    with suppress(OSError), path.open("rb") as file:
        while content := file.read(1 << 20):
            hasher.update(content)
    return hasher.hexdigest() == path.name


def forget_samples(store: Path) -> None:
    shutil.rmtree(store / _FOLDER, ignore_errors=True)
