"""Live audio from PortAudio."""

import queue
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phonecat.audio.channels import Downmixer
from phonecat.errors import AudioError

_BLOCK_SECONDS = 0.05
_BACKLOG_SECONDS = 10  # audio kept for a reader that falls behind
_STALL_SECONDS = 5  # a device that sends nothing for this long is gone


def _portaudio() -> Any:
    try:
        import sounddevice
    except OSError as error:
        raise AudioError(
            f"the microphone needs PortAudio, which could not be loaded ({error}). "
            "On Debian, Ubuntu or Raspberry Pi OS, run: sudo apt-get install libportaudio2"
        ) from error
    return sounddevice


def input_devices() -> dict[int, str]:
    """The name of each device that can record, by its number."""
    devices = enumerate(_portaudio().query_devices())
    return {number: device["name"] for number, device in devices if device["max_input_channels"]}


def _choose(wanted: str | int | None) -> int:
    devices = input_devices()
    if not devices:
        raise AudioError(
            "no microphone was found. Plug one in and check that `arecord -l` or the system's "
            "sound settings show it, or recognise a recording with `phonecat transcribe`."
        )
    if wanted is None:
        default: int = _portaudio().default.device[0]
        return default if default in devices else next(iter(devices))
    text = str(wanted).casefold()
    matches = [n for n, name in devices.items() if text in (str(n), name.casefold())]
    if not matches and not text.isdigit():
        matches = [n for n, name in devices.items() if text in name.casefold()]
    if len(matches) == 1:
        return matches[0]
    listing = ", ".join(f"{n} ({devices[n]})" for n in matches or devices)
    cause = "more than one microphone matches" if matches else "no microphone matches"
    raise AudioError(f"{cause} {wanted!r}. Choose one by number or by name: {listing}.")


class Microphone:
    """Blocks of mono float32 samples, about 50 ms each, at the device's own `sample_rate`.

    `device` is a number, a name or part of one. Record inside a `with` block, by iterating.
    Lost audio is counted in `overflows` and reported as a warning.
    """

    def __init__(self, device: str | int | None = None) -> None:
        self._number = _choose(device)
        facts = _portaudio().query_devices(self._number)
        self.name: str = facts["name"]
        # Many devices refuse 8 or 16 kHz, so resampling is left to the recogniser.
        self.sample_rate = round(facts["default_samplerate"])
        self.overflows = 0
        self._most_channels: int = facts["max_input_channels"]
        self._blocks: queue.Queue[NDArray[np.float32]] = queue.Queue()
        self._stream: Any = None

    def __enter__(self) -> "Microphone":
        portaudio = _portaudio()
        self._blocks = queue.Queue(round(_BACKLOG_SECONDS / _BLOCK_SECONDS))
        for channels in (1, self._most_channels):  # some hardware records only all its channels
            try:
                self._stream = portaudio.InputStream(
                    device=self._number,
                    channels=channels,
                    samplerate=self.sample_rate,
                    blocksize=round(self.sample_rate * _BLOCK_SECONDS),
                    dtype="float32",
                    callback=self._keep,
                )
                self._stream.start()
                return self
            except portaudio.PortAudioError as error:
                failure = error
                self.__exit__()
        raise AudioError(
            f"the microphone {self.name!r} cannot be opened ({failure}). "
            "Close any program that holds it, or choose another device."
        ) from failure

    def __exit__(self, *_: object) -> None:
        stream, self._stream = self._stream, None
        if stream is not None:
            stream.close()

    def __iter__(self) -> Iterator[NDArray[np.float32]]:
        if self._stream is None:
            raise AudioError("the microphone is not open. Read it inside `with Microphone() ...`.")
        mix, reported = Downmixer(), self.overflows
        while self._stream is not None:
            try:
                block = self._blocks.get(timeout=_STALL_SECONDS)
            except queue.Empty:
                if self._stream is None:
                    return
                raise AudioError(
                    f"the microphone {self.name!r} stopped sending audio. Check its connection."
                ) from None
            if self.overflows > reported:
                reported = self.overflows
                warnings.warn(
                    f"microphone overflow ({reported} so far): some audio was lost because the "
                    "machine is too busy.",
                    stacklevel=2,
                )
            yield mix(block)

    def _keep(self, block: NDArray[np.float32], _frames: int, _time: Any, status: Any) -> None:
        # PortAudio's thread: an exception here would reach nobody, so only queue and count.
        self.overflows += bool(status.input_overflow)
        try:
            self._blocks.put_nowait(block.copy())
        except queue.Full:
            self.overflows += 1
