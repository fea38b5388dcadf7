"""Synthetic speech from eSpeak NG, at the telephone's rate."""

import ctypes
import os
import threading
from functools import cache
from typing import Any

import numpy as np
import soxr
from numpy.typing import NDArray

from . import MandiError

RATE = 8000
Waveform = NDArray[np.float32]

_SYNCHRONOUS, _DO_NOT_EXIT, _BY_CHARACTER, _UTF8 = 2, 0x8000, 1, 1
_PACE, _PITCH = 1, 3
_lock = threading.Lock()  # the library has one voice and one output for the whole process
_output: list[bytes] = []


@ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)  # type: ignore[untyped-decorator]
def _collect(samples: int | None, count: int, _events: int | None) -> int:
    if samples:
        _output.append(ctypes.string_at(samples, 2 * count))
    return 0


@cache
def _engine() -> tuple[Any, int]:
    try:
        import espeakng_loader
    except ImportError:
        raise MandiError("eSpeak NG is missing. Run: pip install espeakng-loader") from None
    library = ctypes.CDLL(espeakng_loader.get_library_path())
    path = espeakng_loader.get_data_path()
    data = path.encode("mbcs", "replace") if os.name == "nt" else os.fsencode(path)
    rate = library.espeak_Initialize(_SYNCHRONOUS, 0, data, _DO_NOT_EXIT)
    if rate <= 0:
        raise MandiError(
            "eSpeak NG cannot read its data. "
            "Install espeakng-loader again, in a folder with an English name."
        )
    library.espeak_SetSynthCallback(_collect)
    return library, rate


def synthesise(
    text: str, voice: str, *, pace: int = 150, pitch: int = 50, rate: int = RATE
) -> Waveform:
    """`voice` is a language, or language+variant. `pace` is in words a minute, `pitch` 0 to 99."""
    with _lock:
        library, own_rate = _engine()
        if library.espeak_SetVoiceByName(voice.encode()):
            raise MandiError(f"eSpeak NG has no voice {voice!r} to say {text!r}. Record it.")
        library.espeak_SetParameter(_PACE, pace, 0)
        library.espeak_SetParameter(_PITCH, pitch, 0)
        library.espeak_ng_SetRandSeed(ctypes.c_long(1))  # or breath noise is seeded by the clock
        encoded = text.encode()
        size = ctypes.c_size_t(len(encoded) + 1)
        _output.clear()
        library.espeak_Synth(encoded, size, 0, _BY_CHARACTER, 0, _UTF8, None, None)
        samples = np.frombuffer(b"".join(_output), np.int16).astype(np.float32) / 32768
    resampled: Waveform = soxr.resample(samples, own_rate, rate)
    return resampled
