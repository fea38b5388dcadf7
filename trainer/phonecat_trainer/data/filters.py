"""Filtering whole recordings by FFT: microphones, colours of noise, and rooms."""

import numpy as np
from scipy import fft

from phonecat_trainer.arrays import Floats


def _size(samples: Floats) -> int:
    return 2 * int(fft.next_fast_len(len(samples) // 2 + 1024, real=True))


def frequencies(samples: Floats, rate: int) -> Floats:
    """Those at which `filtered` takes its response."""
    return np.linspace(0, rate / 2, _size(samples) // 2 + 1, dtype=np.float32)


def filtered(samples: Floats, response: Floats) -> Floats:
    whole: Floats = fft.irfft(fft.rfft(samples, _size(samples)) * response)
    return whole[: len(samples)]


def recoloured(
    samples: Floats, rate: int, rng: np.random.Generator, ripple_db: float, tilt_db: float
) -> Floats:
    """By a smooth curve over the mel scale, with `tilt_db` from its low end to its high end."""
    hz, knots = frequencies(samples, rate), np.linspace(0, 1, 8)
    gains = 10 ** ((rng.normal(0, ripple_db, len(knots)) + tilt_db * knots) / 20)
    response = np.interp(hz, 700 * ((1 + hz[-1] / 700) ** knots - 1), gains)
    return filtered(samples, response.astype(np.float32))


def reverberated(
    samples: Floats, rate: int, rng: np.random.Generator, direct_db: tuple[float, float]
) -> Floats:
    """`direct_db` is the range of the direct sound's lead over the echoes."""
    seconds = rng.uniform(0.1, 0.7)  # to fall by 60 dB
    times = np.arange(int(seconds * rate / 2)) / rate
    echoes = rng.normal(size=len(times)) * 10 ** (-3 * times / seconds) * (times > 0.002)
    echoes *= 10 ** (-rng.uniform(*direct_db) / 20) / np.linalg.norm(echoes)
    echoes[0] = 1
    longer = np.pad(samples, (0, len(echoes)))
    return filtered(longer, fft.rfft(echoes.astype(np.float32), _size(longer)))[: len(samples)]
