"""What the pitch tracker would make of speech that was mixed with noise in the bands' powers."""

import numpy as np

from phonecat.core.acoustics import PITCH_SCALE
from phonecat_trainer.arrays import Floats
from phonecat_trainer.data.noise import stretch_of

PITCH_BANDS = 18  # the tracker hears little above them
_LOST, _HELD = 0.3, 0.75  # the speech's share of the power, between which it follows it in part
_NOISE_VOICING = 0.2 * PITCH_SCALE  # the best correlation that chance gives
_RANGES = (0.8, 1.25)  # of a voice's rises and falls


def stray_pitch(tracks: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Of other sound, from noise to a clear voice. `tracks` and the result: (frames, 2)."""
    track = stretch_of(tracks, count, rng)[:: rng.choice((1, -1))] * np.float32(rng.random())
    track[:, 1] = np.minimum(track[:, 1] + _NOISE_VOICING, PITCH_SCALE)
    return track


def mixed_pitch(own: Floats, stray: Floats, shares: Floats, rng: np.random.Generator) -> Floats:
    """`shares`: how much of each frame's power in the PITCH_BANDS is the speech's."""
    shares = np.convolve(np.minimum(shares, 1), (0.25, 0.5, 0.25))[1:-1]
    kept = np.column_stack([np.interp(shares, (_LOST, _HELD), (0, 1)), shares])
    return np.asarray(stray + kept * (own * (rng.uniform(*_RANGES), 1) - stray), np.float32)
