"""Keeping what callers say, in a folder for each language that `train --untranscribed` reads."""

import logging
import time
import uuid
import wave
from pathlib import Path

from .espeak import RATE

_log = logging.getLogger("mandi")


class Keeper:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)  # voices are personal data
        self._folder = folder

    def keep(self, language: str, call_id: str, audio: bytes) -> None:
        """A full disk loses the utterance, and not the call."""
        day, clock = time.strftime("%Y-%m-%d %H%M%S").split()
        path = self._folder / language / day / f"{call_id}-{clock}-{uuid.uuid4().hex[:8]}.wav"
        hidden = path.with_name(f".{path.name}")  # from a training that starts meanwhile
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with hidden.open("wb") as file, wave.open(file, "wb") as recording:
                recording.setparams((1, 2, RATE, 0, "NONE", ""))
                recording.writeframes(audio)
            hidden.replace(path)
        except OSError as error:
            _log.warning("%s: an utterance was not kept: %s", call_id, error)
