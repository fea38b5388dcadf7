"""Callers that send audio by the clock, as Asterisk does, and note when each reply comes.

They share the server's cores, which real ones would not. So their messages are framed before the
run, and the replies are read after it.
"""

import asyncio
import json
import time
from typing import cast

from websockets.client import ClientProtocol
from websockets.frames import Frame, Opcode
from websockets.uri import parse_uri

MESSAGE_BYTES = 3200
DIAL_SECONDS = 0.5  # from connecting to the first audio


class Caller(asyncio.Protocol):
    def __init__(self, address: str, audio: bytes, rate: int) -> None:
        self._client = ClientProtocol(parse_uri(address))
        self._rate, self._period = rate, MESSAGE_BYTES / 2 / rate
        parts = (audio[n : n + MESSAGE_BYTES] for n in range(0, len(audio), MESSAGE_BYTES))
        frames = [*(Frame(Opcode.BINARY, p) for p in parts), Frame(Opcode.TEXT, b'{"eof" : 1}')]
        self._messages = [frame.serialize(mask=True) for frame in frames]
        self._arrivals: list[tuple[float, bytes]] = []
        self.answered = False

    async def place(self, start: float) -> None:
        """`start` is when the first audio is due, by `time.monotonic`."""
        self._start, self._loop = start, asyncio.get_running_loop()
        self._over = self._loop.create_future()
        await asyncio.sleep(start - DIAL_SECONDS - time.monotonic())
        server = self._client.uri
        await self._loop.create_connection(lambda: self, server.host, server.port)
        await self._over

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._line = cast(asyncio.Transport, transport)
        self._client.send_request(self._client.connect())
        self._line.writelines(self._client.data_to_send())

    def data_received(self, data: bytes) -> None:
        if self.answered:
            self._arrivals.append((time.monotonic(), data))
            return
        self._client.receive_data(data)
        if self._client.handshake_exc:
            self._line.close()
        elif self._client.events_received():
            self.answered = True
            self._client.send_text(json.dumps({"config": {"sample_rate": self._rate}}).encode())
            self._line.writelines(self._client.data_to_send())
            self._loop.call_at(self._start, self._send, 0)

    def connection_lost(self, error: Exception | None) -> None:
        if not self._over.done():
            self._over.set_result(None)

    def _send(self, number: int) -> None:
        if self._line.is_closing():
            return
        self._line.write(self._messages[number])
        if number + 1 < len(self._messages):
            self._loop.call_at(self._due(number + 1), self._send, number + 1)

    def _due(self, number: int) -> float:
        return self._start + number * self._period

    def replies(self) -> list[tuple[float, dict[str, object]]]:
        """Once it is over: each with its delay from when its message was due."""
        found: list[tuple[float, dict[str, object]]] = []
        for came, data in self._arrivals:
            self._client.receive_data(data)
            for frame in self._client.events_received():
                if isinstance(frame, Frame) and frame.opcode is Opcode.TEXT:
                    found.append((came - self._due(len(found)), json.loads(bytes(frame.data))))
        if self.answered and len(found) != len(self._messages):
            raise RuntimeError(f"{len(self._messages)} messages got {len(found)} replies")
        return found
