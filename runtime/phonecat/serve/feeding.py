"""Passing one client's audio to the workers, and noting how long they take."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import TypeVar

from phonecat.serve.service import Service

_TURN_BYTES = 32_000  # a long message is decoded in turns, so that it keeps no other call waiting
_BRIEF_SECONDS = 0.003  # of CPU time

_T = TypeVar("_T")


class Feeder:
    def __init__(self, service: Service) -> None:
        self._workers, self._load = service.workers, service.admission.load
        self._odd_byte = b""
        self._seconds_a_byte = _BRIEF_SECONDS  # as its last turn took; the first is never brief

    async def feed(
        self,
        accept: Callable[[bytes], list[_T]],
        audio: bytes,
        rate: float,
        gathered: Callable[[bytes], Awaitable[list[_T]]] | None = None,
    ) -> list[_T]:
        """`audio` is 16-bit mono, cut anywhere. Returns all that `accept` gave.

        `gathered` does the same for a brief turn, when the event loop has no time for it.
        """
        audio = self._odd_byte + audio
        whole = len(audio) & ~1
        self._odd_byte = audio[whole:]
        found: list[_T] = []
        for start in range(0, whole, _TURN_BYTES):
            turn = audio[start : min(start + _TURN_BYTES, whole)]
            began = time.monotonic()
            await asyncio.sleep(0)  # the other calls' turn, which counts as waiting
            brief = len(turn) * self._seconds_a_byte < _BRIEF_SECONDS
            if brief and self._workers.has_time():
                found += self._workers.run_here(self._timed, accept, turn)
            elif brief and gathered:
                found += await gathered(turn)
            else:
                found += await self._workers.run(self._timed, accept, turn)
            now = time.monotonic()
            self._load.record(now - began, len(turn) / 2 / rate, now)
        if not whole:
            await asyncio.sleep(0)
        return found

    def _timed(self, accept: Callable[[bytes], list[_T]], turn: bytes) -> list[_T]:
        began = time.thread_time()
        found = accept(turn)
        self._seconds_a_byte = (time.thread_time() - began) / len(turn)
        return found
