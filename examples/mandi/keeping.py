"""Keeping what callers say, as a corpus for each language that waits to be corrected."""

import logging
import threading
import time
import uuid
import wave
from pathlib import Path

from phonecat import Result

from .espeak import RATE

_HEADING = "audio\tspeaker\ttext\tconfidence\trejection\n"
_log = logging.getLogger("mandi")


class Keeper:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)  # voices are personal data
        self._folder, self._lock = folder, threading.Lock()

    def keep(self, language: str, call_id: str, audio: bytes, result: Result) -> None:
        """A full disk loses the utterance, and not the call."""
        folder = self._folder / language
        name = f"{time.strftime('%Y-%m-%d/%H%M%S')}-{uuid.uuid4().hex[:8]}.wav"
        cells = (name, f"call-{call_id}", result.text, f"{result.confidence * result.match:.3f}")
        try:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with (folder / name).open("wb") as file, wave.open(file, "wb") as recording:
                recording.setparams((1, 2, RATE, 0, "NONE", ""))
                recording.writeframes(audio)
            with self._lock, (folder / "uncorrected.tsv").open("a", encoding="utf-8") as manifest:
                row = "\t".join((*cells, result.rejection or "")) + "\n"
                manifest.write(row if manifest.tell() else _HEADING + row)
        except OSError as error:
            _log.warning("%s: an utterance was not kept: %s", call_id, error)
