"""Altered copies of a recording: another pace, room, microphone, line and gain."""

import io
from dataclasses import dataclass

import numpy as np
import soundfile
import soxr
from scipy import fft

from phonecat_trainer.arrays import Floats
from phonecat_trainer.engine.archive import stored

_TELEPHONE_RATE = 8000
_TRIM_BELOW_PEAK_DB = (22, 40)


@stored
@dataclass(frozen=True)
class Alteration:
    """The range of speeds, and the share of recordings that get each other change."""

    speeds: tuple[float, float] = (1.0, 1.0)
    microphone: float = 0.0
    room: float = 0.0
    noise: float = 0.0
    telephone: float = 0.0
    trim: float = 0.0
    snr_db: tuple[float, float] = (10.0, 35.0)


@dataclass(frozen=True)
class Altered:
    """Time t in `samples` is time start + speed * t of the original."""

    samples: Floats
    start: float
    speed: float


def alter(
    samples: Floats, rate: int, alteration: Alteration, rng: np.random.Generator, other: Floats
) -> Altered:
    """`other` is another recording, for a voice in the background."""
    first = 0
    if rng.random() < alteration.trim:
        first, last = _spoken_span(samples, rate, rng.uniform(*_TRIM_BELOW_PEAK_DB))
        samples = samples[first:last]
    speed = round(rng.uniform(*alteration.speeds), 2)
    samples = samples - samples.mean()
    if speed != 1:
        samples = soxr.resample(samples, rate * speed, rate, "MQ")
    if rng.random() < alteration.room:
        samples = _reverberate(samples, rate, rng)
    if rng.random() < alteration.noise:
        samples = _add_noise(samples, rate, rng.uniform(*alteration.snr_db), rng, other)
    if rng.random() < alteration.microphone:
        samples = _recolour(samples, rate, rng)
    # The front end ignores gain as such. What is left of it is clipping and rounding.
    samples = samples * (10 ** (rng.uniform(-24, 3) / 20) / max(np.abs(samples).max(), 1e-6))
    samples = np.clip(samples, -1, 1).astype(np.float32)
    if rng.random() < alteration.telephone:
        samples = telephone(samples, rate, rng)
    return Altered(np.rint(samples * 32767) / 32768, first / rate, speed)


def telephone(samples: Floats, rate: int, rng: np.random.Generator) -> Floats:
    """A band of about 300 to 3400 Hz, then mu-law or GSM 06.10, and back to `rate`."""
    narrow = soxr.resample(samples, rate, _TELEPHONE_RATE, "MQ")
    low, high = rng.uniform(150, 350), rng.uniform(3300, 3800)
    hz = _frequencies(narrow, _TELEPHONE_RATE) + 1
    narrow = _filter(narrow, 1 / np.sqrt((1 + (low / hz) ** 8) * (1 + (hz / high) ** 40)))
    coded = io.BytesIO()
    codec = "GSM610" if rng.random() < 0.5 else "ULAW"
    soundfile.write(coded, np.clip(narrow, -1, 1), _TELEPHONE_RATE, codec, format="WAV")
    coded.seek(0)
    narrow = soundfile.read(coded, len(narrow), dtype="float32")[0]
    wide: Floats = soxr.resample(narrow, _TELEPHONE_RATE, rate, "MQ")
    return wide


def _frame_powers(samples: Floats, rate: int) -> Floats:
    size = min(rate // 100, len(samples))
    powers: Floats = samples[: len(samples) // size * size].reshape(-1, size).var(axis=1)
    return powers


def _spoken_span(samples: Floats, rate: int, below_peak_db: float) -> tuple[int, int]:
    """Where a silence trimmer would cut. Pre-emphasis keeps it from cutting off fricatives."""
    loud = np.zeros(len(_frame_powers(samples, rate)), bool)
    for signal in (samples, np.diff(samples, prepend=samples[0])):
        powers = _frame_powers(signal, rate)
        loud |= powers > max(
            powers.max() * 10 ** (-below_peak_db / 10), 4 * np.quantile(powers, 0.1)
        )
    frames = np.flatnonzero(loud)
    if len(frames) < 10:
        return 0, len(samples)
    return max(frames[0] - 1, 0) * rate // 100, (frames[-1] + 3) * rate // 100


def _size(samples: Floats) -> int:
    return 2 * int(fft.next_fast_len(len(samples) // 2 + 1024, real=True))


def _frequencies(samples: Floats, rate: int) -> Floats:
    return np.linspace(0, rate / 2, _size(samples) // 2 + 1, dtype=np.float32)


def _filter(samples: Floats, response: Floats) -> Floats:
    filtered: Floats = fft.irfft(fft.rfft(samples, _size(samples)) * response)
    return filtered[: len(samples)]


def _random_response(
    hz: Floats, rng: np.random.Generator, ripple_db: float, tilt_db: float
) -> Floats:
    """A smooth curve over the mel scale, with `tilt_db` from its low end to its high end."""
    knots = np.linspace(0, 1, 8)
    gains = 10 ** ((rng.normal(0, ripple_db, len(knots)) + tilt_db * knots) / 20)
    return np.interp(hz, 700 * ((1 + hz[-1] / 700) ** knots - 1), gains).astype(np.float32)


def _recolour(samples: Floats, rate: int, rng: np.random.Generator) -> Floats:
    return _filter(samples, _random_response(_frequencies(samples, rate), rng, 4, rng.normal(0, 7)))


def _reverberate(samples: Floats, rate: int, rng: np.random.Generator) -> Floats:
    seconds = rng.uniform(0.1, 0.5)  # to fall by 60 dB
    times = np.arange(int(seconds * rate / 2)) / rate
    echoes = rng.normal(size=len(times)) * 10 ** (-3 * times / seconds) * (times > 0.002)
    echoes *= 10 ** (-rng.uniform(3, 15) / 20) / np.linalg.norm(echoes)
    echoes[0] = 1
    longer = np.pad(samples, (0, len(echoes)))
    return _filter(longer, fft.rfft(echoes.astype(np.float32), _size(longer)))[: len(samples)]


def _add_noise(
    samples: Floats, rate: int, snr_db: float, rng: np.random.Generator, other: Floats
) -> Floats:
    white = rng.standard_normal(len(samples), np.float32)
    noise = _filter(white, _random_response(_frequencies(white, rate), rng, 4, rng.uniform(-30, 0)))
    if rng.random() < 0.3:  # a murmur: several voices, backwards so that they hold no words
        voices = [
            np.resize(np.roll(other[::-1], at), len(noise)) for at in rng.integers(0, 10**6, 5)
        ]
        murmur = np.sum(voices, axis=0)
        noise = noise / noise.std() + 2 * murmur / max(murmur.std(), 1e-9)
    speech_power = np.quantile(_frame_powers(samples, rate), 0.85)
    noisy: Floats = samples + noise * float(
        np.sqrt(speech_power / noise.var()) / 10 ** (snr_db / 20)
    )
    return noisy
