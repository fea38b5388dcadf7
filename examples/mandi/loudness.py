"""Telling the caller from talk behind them by loudness, over a whole call."""

from collections import deque

import numpy as np

_USUAL_DB = -18.0  # of full scale: the loudest frames of speech on a telephone line
_FAINT_DB = 12.0  # below the caller
_RECENT_FRAMES = 30  # a word is this far along before the recogniser says that it has begun


class Loudness:
    def __init__(self) -> None:
        self._recent = deque([-100.0], _RECENT_FRAMES)
        self._caller_db, self._utterance_db = _USUAL_DB, -100.0

    @property
    def faint(self) -> bool:
        """Of the utterance under way, or of the one that has just ended."""
        return self._utterance_db < self._caller_db - _FAINT_DB

    def hear(self, frame: bytes, speaking: bool) -> None:
        power = np.mean(np.square(np.frombuffer(frame, "<i2") / 32768))
        self._recent.append(10 * np.log10(power + 1e-10))
        if speaking:
            self._utterance_db = max(self._utterance_db, *self._recent)

    def end_utterance(self, *, callers: bool) -> None:
        if callers and self._utterance_db > -100:
            self._caller_db = self._utterance_db
        self._utterance_db = -100.0
