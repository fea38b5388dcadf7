"""What else is heard on a call: recorded noise, somebody else's talk, and the keypad's tones.

Powers are relative to the caller's speech, whose own is 1.
"""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np
import soundfile
import soxr

from .. import MandiError
from ..espeak import RATE, Waveform
from ..tables import Language
from .nonsense import nonsense_lines
from .voices import Speaker, on_the_line, with_echo

QUIET, NOISE, TALK = PLACES = ("in quiet", "in recorded noise", "beside a talker")
_NOISE_DB, _TALK_DB = 10, 20  # below the caller
_TALK_LINES, _TALK_PAUSES = 8, (0.2, 3.0)  # and the seconds between them
_KEYS, _ROW_HZ, _COLUMN_HZ = "123456789*0#", (697, 770, 852, 941), (1209, 1336, 1477)
_TONE_SECONDS = 0.1


def read_noises(folder: Path) -> list[Waveform]:
    noises = []
    for path in sorted(folder.glob("*.*")):
        try:
            samples, rate = soundfile.read(path, dtype="float32", always_2d=True)
        except soundfile.SoundFileError:
            continue  # such as a licence
        if samples.any():
            noises.append(on_the_line(soxr.resample(samples.mean(axis=1), rate, RATE)))
    if not noises:
        raise MandiError(f"{folder} holds no recordings. Give a folder of WAV, FLAC or Opus files.")
    return noises


def noise(noises: Sequence[Waveform], rng: np.random.Generator) -> Waveform:
    """One of them, from a random place."""
    chosen = noises[int(rng.integers(len(noises)))]
    gain = np.float32(10 ** (-_NOISE_DB / 20) / chosen.std())
    return np.roll(chosen, rng.integers(len(chosen))) * gain


def talk(language: Language, speaker: Speaker, rng: np.random.Generator) -> Waveform:
    """Made-up words in the caller's own language, from across the shed."""
    first = int(rng.integers(1000))
    lines = islice(nonsense_lines(language), first, first + _TALK_LINES)
    said = (with_echo(speaker.say(line, rng), rng) for line in lines)
    parts = [
        np.pad(each / each.std(), (int(RATE * rng.uniform(*_TALK_PAUSES)), 0)) for each in said
    ]
    return np.concatenate(parts) * np.float32(10 ** (-_TALK_DB / 20))


def key_tone(key: str) -> Waveform:
    row, column = divmod(_KEYS.index(key), len(_COLUMN_HZ))
    turns = 2 * np.pi * np.arange(int(_TONE_SECONDS * RATE), dtype=np.float32) / RATE
    return np.sin(_ROW_HZ[row] * turns) + np.sin(_COLUMN_HZ[column] * turns)
