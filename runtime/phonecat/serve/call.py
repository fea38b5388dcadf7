"""One client's connection, from its first message to its last."""

import asyncio
import json
import logging
import time
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from websockets.asyncio.server import ServerConnection
from websockets.exceptions import ConnectionClosed
from websockets.frames import CloseCode

from phonecat.errors import PhonecatError
from phonecat.loaded import Grammar
from phonecat.model import Model
from phonecat.recognizer import MAX_ALTERNATIVES, Endpointing, Recognizer
from phonecat.results import Result
from phonecat.serve import vosk
from phonecat.serve.limits import Limits, Refusal
from phonecat.serve.phrases import PhraseCompiler

GRACE_SECONDS = 10  # for a speaker to finish, once the server is told to stop
_TICK_SECONDS = 0.5
_TURN_BYTES = 32_000  # a long message is decoded in turns, so that it keeps no other call waiting
_CLOSE_REASON_BYTES = 123

log = logging.getLogger("phonecat.serve")
_T = TypeVar("_T")


@dataclass
class Service:
    """What all calls share."""

    model: Model
    grammar: Grammar
    endpointing: Endpointing
    threshold: float
    sample_rate: float
    limits: Limits
    workers: Executor
    compiler: PhraseCompiler
    stopping_since: float | None = None


class Call:
    def __init__(self, service: Service, connection: ServerConnection) -> None:
        self._service = service
        self._connection = connection
        self._config = vosk.Config(service.sample_rate)
        self._grammar = service.grammar
        self._recognizer: Recognizer | None = None
        self._ended: list[Result] = []  # utterances that the client has not been told of yet
        self._odd_byte = b""

    async def run(self) -> None:
        with suppress(ConnectionClosed):
            try:
                await self._converse()
            except PhonecatError as error:
                code = error.code if isinstance(error, Refusal) else CloseCode.POLICY_VIOLATION
                log.warning("%s: %r", self._connection.remote_address[0], str(error))
                await self._send({"error": str(error)})
                reason = str(error).encode(errors="replace")[:_CLOSE_REASON_BYTES]
                await self._connection.close(code, reason.decode(errors="ignore"))

    async def _converse(self) -> None:
        while (message := await self._receive()) is not None:
            await asyncio.sleep(0)  # a flood of messages that need no decoding must take turns too
            if isinstance(message, bytes):
                await self._hear(message)
                continue
            request, value = vosk.parse_request(message)
            if request == "config":
                await self._configure(vosk.updated(self._config, value, self._service.limits))
                continue
            await self._finish()
            await self._send_ended()
            if request == "eof":
                return
        await self._finish()
        if any(result.words for result in self._ended):
            await self._send_ended()
        if self._service.stopping_since is None:
            seconds = self._service.limits.idle_seconds
            raise Refusal(f"No message came for {seconds:g} s. Connect again when there is audio.")
        await self._connection.close(CloseCode.GOING_AWAY, "The server is stopping.")

    async def _receive(self) -> str | bytes | None:
        """None once the client has been idle too long, or the server should stop."""
        deadline = time.monotonic() + self._service.limits.idle_seconds
        while (wait := min(_TICK_SECONDS, deadline - time.monotonic())) > 0:
            stopping_since = self._service.stopping_since
            if stopping_since is not None:
                if time.monotonic() > stopping_since + GRACE_SECONDS:
                    break
                # Wait for the rest of an utterance. Otherwise take only what has already come.
                speaking = self._recognizer is not None and self._recognizer.speaking
                wait, deadline = 1.0 if speaking else 0.005, 0.0
            with suppress(asyncio.TimeoutError):
                return await asyncio.wait_for(self._connection.recv(), wait)
        return None

    async def _configure(self, config: vosk.Config) -> None:
        before, self._config = self._config, config
        if config.phrase_list != before.phrase_list:
            service, phrases = self._service, config.phrase_list
            self._grammar = await service.compiler.compile(phrases) if phrases else service.grammar
        stream = (config.sample_rate, config.max_alternatives)
        if self._recognizer is None or stream != (before.sample_rate, before.max_alternatives):
            await self._finish()
            self._recognizer = await self._work(self._open)
        self._recognizer.grammar = self._grammar

    def _open(self) -> Recognizer:
        return Recognizer(
            self._service.model,
            self._config.sample_rate,
            grammar=self._grammar,
            endpointing=self._service.endpointing,
            threshold=self._service.threshold,
            alternatives=min(self._config.max_alternatives, MAX_ALTERNATIVES),
        )

    async def _hear(self, message: bytes) -> None:
        if self._recognizer is None:
            self._recognizer = await self._work(self._open)
        recognizer = self._recognizer
        audio = self._odd_byte + message
        whole = len(audio) & ~1
        self._odd_byte = audio[whole:]
        for start in range(0, whole, _TURN_BYTES):
            turn = audio[start : min(start + _TURN_BYTES, whole)]
            self._ended += await self._work(recognizer.accept, turn)
        if self._ended:
            await self._send_ended()
        else:
            await self._send({"partial": recognizer.partial})

    async def _finish(self) -> None:
        if self._recognizer is not None:
            self._ended += await self._work(self._recognizer.finish)

    async def _work(self, function: Callable[..., _T], *arguments: Any) -> _T:
        loop = asyncio.get_running_loop()
        return await loop.run_in_executor(self._service.workers, function, *arguments)

    async def _send_ended(self) -> None:
        ended, self._ended = self._ended, []
        await self._send(vosk.final_reply(ended, self._config))

    async def _send(self, reply: dict[str, Any]) -> None:
        # Sending blocks only when the client has stopped reading, which counts as being idle.
        loop, transport = asyncio.get_running_loop(), self._connection.transport
        watchdog = loop.call_later(self._service.limits.idle_seconds, transport.abort)
        try:
            text = json.dumps(reply, ensure_ascii=False).encode(errors="replace")
            await self._connection.send(text, text=True)
        finally:
            watchdog.cancel()
