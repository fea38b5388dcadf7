"""Passing one client's audio to the workers, and noting how long they take."""

import asyncio
import time
from collections.abc import Callable
from typing import Any, TypeVar

from phonecat.recognizer import Turn
from phonecat.serve.service import Service

_PART_BYTES = 32_000  # a long message is decoded in parts, so that it keeps no other call waiting
_BRIEF_SECONDS = 0.003  # of CPU time

_T = TypeVar("_T")


class Feeder:
    def __init__(self, service: Service) -> None:
        self._workers, self._load = service.workers, service.admission.load
        self._gathering = service.gathering
        self._odd_byte = b""
        self._seconds_a_byte = _BRIEF_SECONDS  # as its last part took; the first is never brief

    async def feed(
        self,
        accept: Callable[[bytes], list[_T]],
        audio: bytes,
        rate: float,
        turn: Turn | None = None,
    ) -> list[_T]:
        """`audio` is 16-bit mono, cut anywhere. Returns all that `accept` gave.

        `turn` is of the recogniser that `accept` belongs to, if it is one.
        """
        audio = self._odd_byte + audio
        whole = len(audio) & ~1
        self._odd_byte = audio[whole:]
        found: list[Any] = []
        for start in range(0, whole, _PART_BYTES):
            part = audio[start : min(start + _PART_BYTES, whole)]
            began, seconds = time.monotonic(), len(part) / 2 / rate
            brief = len(part) * self._seconds_a_byte < _BRIEF_SECONDS
            if brief and self._workers.has_time():
                await asyncio.sleep(0)  # the other calls' turn, which counts as waiting
                found += self._workers.run_here(self._timed, accept, part)
            elif brief and turn and turn.hold(part):
                await self._gathering.take(turn, seconds)
                found += turn.results()
            else:
                found += await self._workers.run(self._timed, accept, part)
            now = time.monotonic()
            self._load.record(now - began, seconds, now)
        if not whole:
            await asyncio.sleep(0)
        return found

    def _timed(self, accept: Callable[[bytes], list[_T]], part: bytes) -> list[_T]:
        began = time.thread_time()
        found = accept(part)
        self._seconds_a_byte = (time.thread_time() - began) / len(part)
        return found
