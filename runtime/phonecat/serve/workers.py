"""Where the decoding is done: on the event loop while it has time to spare, and else on threads.

Handing a short message to a thread and back costs about as much as decoding it. That price is paid
only under load, when gathering.py shares it among many messages.
"""

import asyncio
import threading
import time
from collections import deque
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any, TypeVar

_LOOP_SHARE = 0.15  # of its time, that the event loop may spend in decoding
_LOOP_BURST_SECONDS = 0.01  # how much of that it may save up
_BUSY_SECONDS = 1.0  # once that is spent, it leaves all decoding to the threads for so long

_T = TypeVar("_T")
_Job = tuple["asyncio.Future[Any]", Callable[..., Any], tuple[Any, ...]]


def settle(future: "asyncio.Future[_T]", result: _T, error: BaseException | None) -> None:
    if future.cancelled():
        return
    if error:
        future.set_exception(error)
    else:
        future.set_result(result)


class Workers:
    def __init__(self, count: int) -> None:
        self.count = count
        self._jobs: SimpleQueue[_Job | None] = SimpleQueue()
        self._done: deque[tuple[asyncio.Future[Any], Any, Exception | None]] = deque()
        self._waking = False
        self._spare, self._reckoned = 0.0, time.perf_counter()
        self._threads = [threading.Thread(target=self._work) for _ in range(count)]

    async def __aenter__(self) -> "Workers":
        for thread in self._threads:
            thread.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        for _thread in self._threads:
            self._jobs.put(None)
        for thread in self._threads:
            thread.join()

    def has_time(self) -> bool:
        """Whether the event loop may do a brief job itself, which holds up every call."""
        now = time.perf_counter()
        if now < self._reckoned:
            return False
        earned = _LOOP_SHARE * (now - self._reckoned)
        self._spare, self._reckoned = min(self._spare + earned, _LOOP_BURST_SECONDS), now
        if self._spare <= 0:
            self._reckoned += _BUSY_SECONDS
        return self._spare > 0

    def run_here(self, function: Callable[..., _T], *arguments: Any) -> _T:
        began = time.perf_counter()
        result = function(*arguments)
        self._spare -= time.perf_counter() - began
        return result

    def run(self, function: Callable[..., _T], *arguments: Any) -> "asyncio.Future[_T]":
        future: asyncio.Future[_T] = asyncio.get_running_loop().create_future()
        self._jobs.put((future, function, arguments))
        return future

    def _work(self) -> None:
        while job := self._jobs.get():
            future, function, arguments = job
            try:
                self._done.append((future, function(*arguments), None))
            except Exception as error:  # raised again in the call that asked
                self._done.append((future, None, error))
            if not self._waking:
                self._waking = True
                future.get_loop().call_soon_threadsafe(self._deliver)
            del job, future, function, arguments  # or an idle thread would keep a call's recogniser

    def _deliver(self) -> None:
        self._waking = False
        while self._done:
            settle(*self._done.popleft())
