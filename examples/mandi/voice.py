"""What the line says. A prompt is a list of pieces of text, each recorded or else synthesised."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from functools import lru_cache
from pathlib import Path

import numpy as np
import soundfile
import soxr

from . import MandiError
from .espeak import RATE, Waveform, synthesise
from .sheets import read_text
from .tables import SLOT, Language

FRAME_BYTES = 320  # 20 ms of 16-bit audio, as Asterisk sends it
_AUDIO_ENDINGS = (".wav", ".flac", ".ogg", ".mp3")
_log = logging.getLogger("mandi")


def prompt(language: Language, key: str, **slots: Sequence[str]) -> list[str]:
    pieces: list[str] = []
    for index, part in enumerate(SLOT.split(language.prompts[key])):
        pieces += slots[part] if index % 2 else [part.strip()]
    return [piece for piece in pieces if any(letter.isalnum() for letter in piece)]


def number(value: int) -> list[str]:
    """Lakhs, thousands, hundreds and the rest, so that few recordings say any price."""
    parts = []
    for unit in (100_000, 1000, 100, 1):
        parts.append(value // unit * unit)
        value %= unit
    return [str(part) for part in parts if part] or ["0"]


def day(language: Language, when: date, today: date) -> list[str]:
    year = number(when.year) if when.year != today.year else []
    return [str(when.day), language.months[when.month - 1], *year]


def every_piece(language: Language) -> list[str]:
    """All that the line can say, but for markets and varieties that the tables do not name."""
    nothing: dict[str, list[str]] = {
        slot: [] for text in language.prompts.values() for slot in SLOT.findall(text)
    }
    pieces = [piece for key in language.prompts for piece in prompt(language, key, **nothing)]
    pieces += [item.names[0] for items in language.items.values() for item in items.values()]
    pieces += language.varieties.values()
    numbers = (*range(100), *range(100, 1000, 100), *range(1000, 100_001, 1000))
    return list(dict.fromkeys([*pieces, *language.months, *map(str, numbers)]))


class Voice:
    """A recording says the text in the .txt file beside it, or else its own name."""

    def __init__(self, language: Language, recordings: Path | None = None) -> None:
        self._name = language.name
        self._recorded = dict(_read_recordings(recordings)) if recordings else {}
        self._synthetic = lru_cache(4096)(self._synthesise)
        # A language that can be neither played nor synthesised must fail now, not in a call.
        if unrecorded := [each for each in every_piece(language) if each not in self._recorded]:
            synthesise(unrecorded[0], self._name)
            _log.info("%s: eSpeak NG will say %d unrecorded pieces", self._name, len(unrecorded))

    def frames(self, pieces: Iterable[str]) -> Iterator[bytes]:
        """A piece is synthesised only when it is reached, so a long menu starts at once."""
        for piece in pieces:
            audio = self._recorded.get(piece) or self._synthetic(piece)
            yield from (audio[at : at + FRAME_BYTES] for at in range(0, len(audio), FRAME_BYTES))

    def _synthesise(self, text: str) -> bytes:
        try:
            return _framed(synthesise(text, self._name))
        except MandiError:  # a new market's name, in a language that eSpeak NG lacks
            return _framed(synthesise(text, "en"))


def _read_recordings(folder: Path) -> Iterable[tuple[str, bytes]]:
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() in _AUDIO_ENDINGS:
            label = path.with_suffix(".txt")
            try:
                samples, rate = soundfile.read(path, dtype="float32", always_2d=True)
            except soundfile.SoundFileError as error:
                raise MandiError(f"{path} cannot be read ({error}). Record it again.") from None
            text = " ".join((read_text(label) if label.exists() else path.stem).split())
            yield text, _framed(soxr.resample(samples.mean(axis=1), rate, RATE))


def _framed(samples: Waveform) -> bytes:
    """At an even level, and with the silence around it cut short, so that pieces run together."""
    peak = np.abs(samples).max(initial=0)
    if not peak:
        return b""
    first, last = np.flatnonzero(np.abs(samples) > peak / 25)[[0, -1]]
    margin = RATE // 16
    kept = samples[max(first - margin, 0) : last + margin] * (16_000 / peak)
    audio: bytes = np.rint(kept).astype("<i2").tobytes()
    return audio + bytes(-len(audio) % FRAME_BYTES)
