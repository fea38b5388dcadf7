"""Whether there is room for one more call: under the limit, and with the server keeping up."""

import asyncio
import time

# At a load of 1 a message takes as long as it lasts, and a live call's replies slip ever further.
# Delays rise steeply near that point, so half of it leaves little room unused.
MOST_LOAD = 0.5
_SHORTEST_MESSAGE = 0.03  # seconds; a smaller message is allowed as long
_HEAVIEST_MESSAGE = 2.0  # so that one stall does not outweigh a second of prompt replies
_POLL_SECONDS = 0.02


class Load:
    """The time that a message takes, queues included, over the time that its audio lasts.

    It is the mean of the messages in this second and the last, so a client that sends a recording
    at full speed is no load unless it delays the others.
    """

    def __init__(self) -> None:
        self._second = 0
        self._sums, self._counts = [0.0, 0.0], [0, 0]

    def record(self, took: float, lasts: float, now: float) -> None:
        self._move_to(now)
        self._sums[1] += min(took / max(lasts, _SHORTEST_MESSAGE), _HEAVIEST_MESSAGE)
        self._counts[1] += 1

    def at(self, now: float) -> float:
        self._move_to(now)
        return sum(self._sums) / max(sum(self._counts), 1)

    def _move_to(self, now: float) -> None:
        for _ in range(min(int(now) - self._second, 2)):
            self._sums, self._counts = [self._sums[1], 0.0], [self._counts[1], 0]
        self._second = int(now)


class Admission:
    """Counts the connections of every protocol."""

    def __init__(self, most_connections: int, workers: int) -> None:
        self.load = Load()
        self._most, self._workers = most_connections, workers
        self._open: set[asyncio.WriteTransport] = set()

    def connections(self) -> int:
        self._open = {transport for transport in self._open if not transport.is_closing()}
        return len(self._open)

    def behind(self) -> bool:
        """With only a call or two for each thread, turning others away would not help them."""
        return self.load.at(time.monotonic()) > MOST_LOAD and self.connections() > 2 * self._workers

    def admit(self, transport: asyncio.WriteTransport) -> str | None:
        """None if it is let in, or else why not."""
        if self.connections() >= self._most:
            return (
                f"All {self._most} connections are in use. "
                "Try again later, or raise --max-connections."
            )
        if self.behind():
            return "The server is falling behind with its calls. Try again later, or add a server."
        self._open.add(transport)
        return None

    async def close(self, seconds: float) -> None:
        """Waits so long for the calls to end, and drops those that have stopped reading."""
        deadline = time.monotonic() + seconds
        while self.connections() and time.monotonic() < deadline:
            await asyncio.sleep(_POLL_SECONDS)
        for transport in self._open:
            transport.abort()
