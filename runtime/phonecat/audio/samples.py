"""Checking the audio that a program hands to a recogniser."""

import numpy as np
from numpy.typing import NDArray

from phonecat.errors import AudioError

Samples = bytes | bytearray | memoryview | NDArray[np.int16] | NDArray[np.floating]

LOWEST_RATE, TELEPHONE_RATE, HIGHEST_RATE = 4000, 8000, 384_000
_LOUDEST = 32.0  # leaves headroom over 1, and still catches 16-bit values held in floats
_FULL_SCALE = np.float32(1 / 32768)


def checked_rate(rate: float) -> int:
    if not (isinstance(rate, int | float | np.number) and LOWEST_RATE <= rate <= HIGHEST_RATE):
        raise AudioError(
            f"a sample rate of {rate!r} cannot be used. "
            f"Give it in hertz, from {LOWEST_RATE} to {HIGHEST_RATE}."
        )
    return round(float(rate))


def as_floats(samples: Samples) -> NDArray[np.float32]:
    """Contiguous mono samples in [-1, 1]."""
    array = _as_array(samples)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise AudioError(
            f"samples of shape {array.shape} are not mono. Pass one channel, or the mean of them."
        )
    if not len(array):
        raise AudioError("the block of samples is empty. To end the audio, call finish().")
    if array.dtype.kind == "i" and array.dtype.itemsize == 2:
        return np.multiply(array, _FULL_SCALE, dtype=np.float32)
    if array.dtype.kind != "f":
        raise AudioError(
            f"samples of type {array.dtype} cannot be used. Pass int16, or floats in [-1, 1]."
        )
    if not (array.min() >= -_LOUDEST and array.max() <= _LOUDEST):  # false for NaN too
        place = int(np.argmin(np.abs(array) <= _LOUDEST))
        value = array[place]
        cure = "Divide 16-bit values by 32768" if np.isfinite(value) else "Remove NaN and infinity"
        raise AudioError(f"sample {place} is {value}, but floats must lie in [-1, 1]. {cure}.")
    return np.require(array, np.float32, ["C", "A"])


def _as_array(samples: Samples) -> NDArray[np.int16] | NDArray[np.floating]:
    if isinstance(samples, np.ndarray):
        return samples
    try:
        view = memoryview(samples)
    except TypeError:
        raise AudioError(
            f"a {type(samples).__name__} is not audio. "
            "Pass a NumPy array, or bytes of 16-bit little-endian samples."
        ) from None
    if view.itemsize > 1:
        return np.asarray(view)
    if view.nbytes % 2:
        raise AudioError(
            f"{view.nbytes} bytes are not a whole number of 16-bit samples. Pass an even number."
        )
    return np.frombuffer(view.tobytes(), "<i2")
