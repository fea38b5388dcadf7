"""Synthetic speakers, and the noisy telephone line between them and the service."""

import io
from dataclasses import dataclass

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray

from ..espeak import RATE, Waveform, synthesise

# eSpeak NG's variants, less its whispers. No two groups share a voice or its near copy.
_VARIANTS = {
    "train": "Alex Andrea Andy Annie Denis Gene Jacky Lee Mario Michael Nguyen adam anika aunty "
    "benjamin boris david ed edward f1 f2 f4 grandma grandpa gustave iven klatt klatt2 klatt4 "
    "linda m1 m2 m3 m5 m7 max norbert pablo paul quincy rob sandro travis AnxiousAndy Demonic "
    "Reed RicishayMax Tweaky announcer UniRobot anikaRobot robosoft robosoft3 klatt6",
    "dev": "Alicia Mike belinda caleb f3 m4 marcelo victor Storm croak kaukovalta",
    "test": "Marco antonio f5 ian m6 m8 miguel pedro robert shelby steph zac",
}
VOICES = {group: names.split() for group, names in _VARIANTS.items()}


@dataclass(frozen=True)
class Speaker:
    language: str
    variant: str
    stands_for_many: bool = False  # pitch and throat stray far from the variant's own

    def say(self, text: str, rng: np.random.Generator) -> Waveform:
        """At a random pace, pitch and size of throat, and at a root mean square of 1."""
        # Most variants are men, so for training they stray furthest towards women and children.
        lowest, highest = ([-2, -2], [2.4, 4.5]) if self.stands_for_many else ([-1, -1], [1, 1])
        higher, smaller = rng.uniform(lowest, highest)
        pace, pitch = int(rng.integers(125, 190)), round(50 + 20 * higher)
        samples = synthesise(text, f"{self.language}+{self.variant}", pace=pace, pitch=pitch)
        samples = soxr.resample(samples, round(RATE * (1 + 0.07 * smaller), -1), RATE)
        samples = on_the_line(np.trim_zeros(samples), tilt=rng.uniform(-0.3, 0.5))
        samples /= samples.std()
        return samples


class Channel:
    """One call's level and background noise, and the telephone's mu-law coding."""

    def __init__(
        self,
        rng: np.random.Generator,
        snr_db: float,
        seconds: float = 20,
        around: Waveform | None = None,
    ) -> None:
        """`around` is other sound, which goes round and round."""
        self._gain = 10 ** (rng.uniform(-34, -18) / 20)
        times = np.arange(int(seconds * RATE)) / RATE
        noise = on_the_line(rng.standard_normal(len(times), np.float32), tilt=rng.uniform(-1.2, 0))
        noise *= 1 + rng.uniform(0, 0.3) * np.sin(times * rng.uniform(1, 6))  # passing traffic
        self._noise = noise * (10 ** (-snr_db / 20) / noise.std())
        self._around = np.zeros(1, np.float32) if around is None else around
        self._sent = 0

    def carry(self, samples: Waveform) -> NDArray[np.int16]:
        times = np.arange(len(samples)) + self._sent
        noise = self._noise[times % len(self._noise)] + self._around[times % len(self._around)]
        self._sent += len(samples)
        coded = io.BytesIO()
        soundfile.write(
            coded, np.clip((samples + noise) * self._gain, -1, 1), RATE, "ULAW", None, "AU"
        )
        coded.seek(0)
        decoded: NDArray[np.int16] = soundfile.read(coded, dtype="int16")[0]
        return decoded


def with_echo(samples: Waveform, rng: np.random.Generator) -> Waveform:
    """As between the walls of a market shed."""
    delay, gain = int(RATE * rng.uniform(0.015, 0.08)), rng.uniform(0.1, 0.5)
    echoing = samples.copy()
    for start in range(delay, len(samples), delay):
        later = echoing[start : start + delay]
        later += gain * echoing[start - delay : start - delay + len(later)]
    return echoing


def on_the_line(samples: Waveform, tilt: float = 0) -> Waveform:
    """The band from 300 to 3400 Hz, with its amplitude in proportion to frequency ** tilt."""
    size = 1 << (len(samples) + 256).bit_length()
    hz = np.fft.rfftfreq(size, 1 / RATE) + 1
    response = (hz / 1000) ** tilt / np.sqrt((1 + (300 / hz) ** 8) * (1 + (hz / 3400) ** 40))
    return np.fft.irfft(np.fft.rfft(samples, size) * response)[: len(samples)].astype(np.float32)
