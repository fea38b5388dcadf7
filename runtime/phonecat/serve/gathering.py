"""Under load, many calls' short messages go to a thread together.

A thread that takes Python's lock for each message spends as long contending for it as decoding.
"""

import asyncio

from phonecat.recognizer import Recognizer, Turn, take_turns
from phonecat.results import Result
from phonecat.serve.workers import Workers

_GATHER_SECONDS, _MOST_TURNS = 0.004, 16


class Gathering:
    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._waiting: list[tuple[Turn, asyncio.Future[None]]] = []

    async def accept(self, recognizer: Recognizer, audio: bytes) -> list[Result]:
        """As `recognizer.accept`."""
        if not Turn.suits(recognizer):
            return await self._workers.run(recognizer.accept, audio)
        loop = asyncio.get_running_loop()
        turn, taken = Turn(recognizer, audio), loop.create_future()
        self._waiting.append((turn, taken))
        if len(self._waiting) == 1:
            self._timer = loop.call_later(_GATHER_SECONDS, self._send)
        elif len(self._waiting) == _MOST_TURNS:
            self._timer.cancel()
            self._send()
        await taken
        return turn.results()

    def _send(self) -> None:
        waiting, self._waiting = self._waiting, []

        def wake(job: asyncio.Future[None]) -> None:
            for _, taken in waiting:
                if taken.cancelled():
                    continue
                if error := job.exception():
                    taken.set_exception(error)
                else:
                    taken.set_result(None)

        self._workers.submit(take_turns, [turn for turn, _ in waiting]).add_done_callback(wake)
