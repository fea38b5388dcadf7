"""One call on this machine's microphone and speaker. Typed digits are its keypad."""

import sys
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import soxr

from phonecat import Microphone

from . import MandiError
from .espeak import RATE
from .voice import FRAME_BYTES


class Handset:
    """A `Line` that the microphone paces. Each device runs at its own rate."""

    def __init__(self, microphone: Microphone, speaker: Any) -> None:
        self.keys: deque[str] = deque(maxlen=32)
        self.echo_seconds: float = speaker.latency + 0.4  # the resamplers and the room add theirs
        self._blocks, self._speaker, self._heard = iter(microphone), speaker, bytearray()
        self._down = soxr.ResampleStream(microphone.sample_rate, RATE, 1, quality="MQ")
        self._up = soxr.ResampleStream(RATE, speaker.samplerate, 1, "int16", quality="MQ")

    def exchange(self, frame: bytes) -> bytes:
        self._speaker.write(self._up.resample_chunk(np.frombuffer(frame, "<i2")))
        while len(self._heard) < FRAME_BYTES:
            samples = self._down.resample_chunk(next(self._blocks))
            self._heard += (np.clip(samples, -1, 1) * 32767).astype("<i2").tobytes()
        heard = bytes(self._heard[:FRAME_BYTES])
        del self._heard[:FRAME_BYTES]
        return heard

    def read_keys(self) -> None:
        for line in sys.stdin:
            self.keys.extend(key for key in line if key in "0123456789")


@contextmanager
def open_handset(microphone_name: str | None) -> Iterator[Handset]:
    microphone = Microphone(microphone_name)  # first, since it explains a missing PortAudio
    import sounddevice

    try:
        with (
            sounddevice.OutputStream(channels=1, dtype="int16", latency=0.3) as speaker,
            microphone,
        ):
            speaker.write(np.zeros(int(speaker.samplerate * 0.2), np.int16))  # a head start
            handset = Handset(microphone, speaker)
            threading.Thread(target=handset.read_keys, daemon=True).start()
            yield handset
    except sounddevice.PortAudioError as error:
        raise MandiError(
            f"the speaker cannot be used ({error}). Choose one in the system's sound settings."
        ) from None
