"""The log-mel spectra that Whisper was trained on (Radford et al., 2022, section 2.2)."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import get_window

from phonecat_trainer.arrays import Floats

RATE, HOP = 16000, 160
_WINDOW = 400
_RANGE = 8.0  # powers of ten, below the loudest value
# Slaney's mel scale is linear up to a knee, and logarithmic above it.
_KNEE_HZ, _KNEE_MELS, _LOG_STEP = 1000.0, 15.0, np.log(6.4) / 27


@cache
def _filters(count: int) -> Floats:
    """Triangles of equal area: (frequencies, count)."""
    mels = np.linspace(0, _KNEE_MELS + np.log(RATE / 2 / _KNEE_HZ) / _LOG_STEP, count + 2)
    above = np.exp(_LOG_STEP * (mels - _KNEE_MELS))
    edges = _KNEE_HZ * np.where(mels < _KNEE_MELS, mels / _KNEE_MELS, above)
    hz = np.fft.rfftfreq(_WINDOW, 1 / RATE)
    triangles = [np.interp(hz, edges[k : k + 3], (0, 1, 0)) for k in range(count)]
    return np.asarray(np.transpose(triangles) * 2 / (edges[2:] - edges[:-2]))


def log_mels(samples: Floats, count: int) -> Floats:
    """Frame t is centred on sample t * HOP: (frames, count)."""
    frames = sliding_window_view(np.pad(samples, _WINDOW // 2, "reflect"), _WINDOW)[::HOP][:-1]
    powers = np.abs(np.fft.rfft(frames * get_window("hann", _WINDOW))) ** 2
    levels = np.log10(np.maximum(powers @ _filters(count), 1e-10))
    return np.asarray((np.maximum(levels, levels.max() - _RANGE) + 4) / 4, np.float32)
