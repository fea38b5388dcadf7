"""Synthetic impulse responses, in the ranges of measured rooms."""

import numpy as np
from scipy import fft

from phonecat_trainer.arrays import Floats
from phonecat_trainer.data.filters import recoloured

_FIRST_ECHO_SECONDS = 0.002
# The ranges of homes, as measured from a hand's breadth to the far side of a room.
_DECAY_SECONDS = (0.27, 1.35)  # to fall by 60 dB
_DIRECT_DB, _DIRECT_SPREAD_DB = (4.0, -11.0), 3.5  # over the echoes, in those two rooms
_BUILD_UP = (0.0, 0.04)  # of that time: the echoes swell before they die away
_TREBLE_DECAY = (0.45, 1.0)  # air and curtains take the high frequencies sooner
_TREBLE_HZ = 2000


def _draw_room(rng: np.random.Generator) -> tuple[float, float]:
    """The time of decay, and the direct sound's lead over the echoes in dB."""
    size = rng.random()
    seconds = _DECAY_SECONDS[0] * (_DECAY_SECONDS[1] / _DECAY_SECONDS[0]) ** size
    return seconds, rng.normal(np.interp(size, (0, 1), _DIRECT_DB), _DIRECT_SPREAD_DB)


def synthetic_response(rate: int, rng: np.random.Generator) -> Floats:
    seconds, direct_db = _draw_room(rng)
    times = np.arange(int(0.7 * seconds * rate), dtype=np.float32) / rate
    # The first echoes come one by one, and soon too thickly to count.
    density = np.minimum((times / rng.uniform(0.01, 0.08)) ** 2 + 0.01, 1)
    noise = rng.standard_normal(len(times)) * (rng.random(len(times)) < density) / np.sqrt(density)
    hz = fft.rfftfreq(len(times), 1 / rate)
    bass = fft.irfft(fft.rfft(noise) / np.sqrt(1 + (hz / _TREBLE_HZ) ** 4), len(times))
    decay = 10 ** (-3 * times / seconds)
    echoes = bass * decay + (noise - bass) * decay ** (1 / rng.uniform(*_TREBLE_DECAY))
    echoes *= -np.expm1(-times / (rng.uniform(*_BUILD_UP) * seconds + 1e-3))
    echoes = recoloured(echoes.astype(np.float32), rate, rng, 3, 0) * (times > _FIRST_ECHO_SECONDS)
    echoes *= 10 ** (-direct_db / 20) / np.linalg.norm(echoes)
    echoes[0] = 1
    return np.asarray(echoes / np.linalg.norm(echoes), np.float32)
