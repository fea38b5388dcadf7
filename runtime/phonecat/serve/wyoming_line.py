"""Carrying one Wyoming conversation over TCP, within the server's limits."""

import asyncio
from contextlib import suppress
from typing import cast

from wyoming.error import Error
from wyoming.event import Event, Eventable, async_read_event, async_write_event

from phonecat.errors import PhonecatError
from phonecat.serve.limits import Refusal
from phonecat.serve.patience import Patience
from phonecat.serve.service import Service, log
from phonecat.serve.wyoming import Conversation, Offer

_LINGER_SECONDS = 2
_READ_BYTES = 1 << 16


class _BoundedReader:
    """The `wyoming` package reads as many bytes as an event claims to have."""

    def __init__(self, reader: asyncio.StreamReader, most: int) -> None:
        self._reader, self._most = reader, most

    async def readline(self) -> bytes:
        if not (line := await self._reader.readline()):
            raise EOFError
        return line

    async def readexactly(self, count: int) -> bytes:
        if count > self._most:
            raise Refusal(f"An event may hold {self._most} bytes at most. Send smaller chunks.")
        return await self._reader.readexactly(count)


class WyomingLine:
    def __init__(
        self,
        service: Service,
        offer: Offer,
        reader: asyncio.StreamReader,
        writer: asyncio.StreamWriter,
    ) -> None:
        self._service, self._reader, self._writer = service, reader, writer
        self._bounded = _BoundedReader(reader, service.limits.message_bytes)
        self._conversation = Conversation(service, offer)
        self._patience = Patience(service, lambda: self._conversation.speaking)

    async def run(self) -> None:
        try:
            with self._patience, suppress(EOFError):
                try:
                    await self._converse()
                except PhonecatError as error:
                    await self._refuse(str(error))
            self._writer.close()
        except OSError:  # it has gone, or has stopped reading
            self._writer.transport.abort()

    async def _converse(self) -> None:
        if reason := self._service.admission.admit(self._writer.transport):
            raise Refusal(reason)
        while (event := await self._patience.receive(self._read)) is not None:
            await asyncio.sleep(0)  # a flood of events that need no decoding must take turns too
            await self._send(await self._conversation.answer(event))
        await self._send(await self._conversation.last_words())
        if self._service.stopping_since is None:
            raise self._patience.idle_refusal()

    async def _read(self) -> Event:
        with suppress(AttributeError, KeyError, TypeError, RecursionError):
            event = await async_read_event(cast(asyncio.StreamReader, self._bounded))
            if event and isinstance(event.data, dict):
                return event
        raise Refusal("This port speaks Wyoming: each event begins with a line of JSON.")

    async def _refuse(self, message: str) -> None:
        log.warning("%s: %r", (self._writer.get_extra_info("peername") or "?")[0], message)
        await self._send([Error(text=message)])
        # Closing with audio unread resets the connection, and the client would lose the reason.
        self._writer.write_eof()
        with suppress(asyncio.TimeoutError):
            await asyncio.wait_for(self._discard_input(), _LINGER_SECONDS)

    async def _discard_input(self) -> None:
        while await self._reader.read(_READ_BYTES):
            await asyncio.sleep(0)

    async def _send(self, answers: list[Eventable]) -> None:
        for answer in answers:
            try:
                await self._patience.send(async_write_event(answer.event(), self._writer))
            except UnicodeEncodeError:  # a ping's text comes back in its pong
                raise Refusal("An event's text must be valid Unicode.") from None
