"""Noise to put under speech: the user's recordings, and how loud it is set."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from phonecat.audio import read_audio
from phonecat.errors import AudioError

Signal = NDArray[np.floating]

MOST_SECONDS = 1800  # of all the recordings together; more would add little but memory
_LEAST_SECONDS = 0.5
_NOT_AUDIO = {
    ".txt",
    ".md",
    ".tsv",
    ".csv",
    ".json",
    ".pdf",
    ".html",
    ".ini",
    ".db",
    ".jpg",
    ".png",
}
_NOTES = ("license", "licence", "readme", "notice", "copying")


def audio_files(place: Path, option: str) -> list[Path]:
    if not place.exists():
        raise AudioError(f"{place}: there is no such folder. Give {option} a folder of recordings.")
    if not place.is_dir():
        return [place]
    return sorted(
        path
        for path in place.rglob("*")
        if path.is_file()
        and path.suffix.lower() not in _NOT_AUDIO
        and path.name.lower() not in _NOTES
        and not any(part.startswith(".") for part in path.relative_to(place).parts)
    )


def read_noise(place: Path, rate: int) -> list[Signal]:
    """The recordings in a folder, or one file, in order of name. Silent ones are passed over."""
    paths = audio_files(place, "--noise")
    each = max(MOST_SECONDS / max(len(paths), 1), 2)
    paths = paths[:: -(-2 * len(paths) // MOST_SECONDS) or 1]
    heard = (read_audio(path, rate, end=each, warn=lambda _: None).samples for path in paths)
    recordings: list[Signal] = [
        samples - samples.mean()
        for samples in heard
        if len(samples) >= _LEAST_SECONDS * rate and samples.std() > 1e-6
    ]
    if not recordings:
        raise AudioError(
            f"{place} holds no recording of noise that lasts {_LEAST_SECONDS} s or more. "
            "Record a few minutes where your callers stand, with nobody speaking to the microphone."
        )
    return recordings


def stretch_of(noise: Signal, count: int, rng: np.random.Generator) -> Signal:
    """From a random place, and round again if it is too short."""
    if count <= len(noise):
        start = rng.integers(len(noise) - count + 1)
        return noise[start : start + count]
    return noise.take(np.arange(count) + rng.integers(len(noise)), axis=0, mode="wrap")


def active_power(powers: Signal) -> float:
    """The mean of the frames within 20 dB of the loudest, so that pauses do not count."""
    return float(powers[powers >= powers.max() / 100].mean()) if len(powers) else 0.0


def speech_power(samples: Signal, rate: int) -> float:
    size = max(min(rate // 50, len(samples)), 1)
    return active_power(
        (samples[: len(samples) // size * size].reshape(-1, size) ** 2).mean(axis=1)
    )


def at_ratio(noise: Signal, power: float, snr_db: float) -> Signal:
    """Scaled to lie `snr_db` below a speech of that power."""
    own = max(float(np.mean(noise**2)), 1e-20)
    return noise * float(np.sqrt(power / own) / 10 ** (snr_db / 20))


def talk_below(talk: Signal, speech: Signal, decibels: float, rate: int) -> Signal:
    """As `at_ratio`, but for other speech, whose pauses do not count either."""
    ratio = speech_power(speech, rate) / max(speech_power(talk, rate), 1e-20)
    return np.asarray(np.sqrt(ratio / 10 ** (decibels / 10)) * talk, np.float32)


class NoiseTest:
    """Puts utterances in real noise for scoring, the same way every time.

    Each gets half a second of padding at both ends, and a stretch of the next recording in turn.
    """

    def __init__(self, recordings: Sequence[Signal], rate: int, snr_db: float) -> None:
        self._rate, self._snr_db = rate, snr_db
        self._rng = np.random.default_rng(0)
        self._turns: Iterator[Signal] = cycle(recordings)

    def mix(self, samples: Signal) -> NDArray[np.float32]:
        padded = np.pad(samples, self._rate // 2)
        noise = stretch_of(next(self._turns), len(padded), self._rng)
        mixed = padded + at_ratio(noise, speech_power(samples, self._rate), self._snr_db)
        return np.asarray(mixed / max(np.abs(mixed).max(), 1), np.float32)
