"""Under load, many calls' short messages go to a thread together.

A thread that takes Python's lock for each message spends as long contending for it as decoding.
"""

import asyncio

from phonecat.recognizer import Turn, take_turns
from phonecat.serve.workers import Workers, settle

_MOST_TURNS = 32
_MOST_WAIT_SECONDS, _WAIT_SHARE = 0.01, 0.1  # for others to join: the latter of the audio's length


class Gathering:
    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._turns: list[Turn] = []
        self._waiting: list[asyncio.Future[None]] = []

    def take(self, turn: Turn, seconds: float) -> "asyncio.Future[None]":
        """`seconds` is the length of its audio."""
        loop = asyncio.get_running_loop()
        self._turns.append(turn)
        self._waiting.append(taken := loop.create_future())
        if len(self._turns) == 1:
            wait = min(_WAIT_SHARE * seconds, _MOST_WAIT_SECONDS)
            self._timer = loop.call_later(wait, self._send)
        elif len(self._turns) == _MOST_TURNS:
            self._timer.cancel()
            self._send()
        return taken

    def _send(self) -> None:
        turns, waiting = self._turns, self._waiting
        self._turns, self._waiting = [], []

        def wake(job: asyncio.Future[None]) -> None:
            for taken in waiting:
                settle(taken, None, job.exception())

        self._workers.run(take_turns, turns).add_done_callback(wake)
