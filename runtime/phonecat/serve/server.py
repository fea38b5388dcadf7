"""One port for WebSocket calls, the page and the health route, and perhaps one for Wyoming."""

import asyncio
import json
import signal
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from http import HTTPStatus
from importlib.resources import files
from socket import socket
from typing import TYPE_CHECKING

from websockets import Subprotocol
from websockets.asyncio.server import Server as WebSocketServer
from websockets.asyncio.server import ServerConnection, serve
from websockets.http11 import Request, Response

from phonecat.errors import PhonecatError
from phonecat.serve.access import Access
from phonecat.serve.limits import GRACE_SECONDS, PING_SECONDS
from phonecat.serve.service import Service, log
from phonecat.serve.websocket import WebSocketLine
from phonecat.stopping import STOP_SIGNALS

if TYPE_CHECKING:
    from phonecat.serve.wyoming import Offer

_PAGE_FILES = {
    "/": ("index.html", "text/html"),
    "/page.css": ("page.css", "text/css"),
    "/page.js": ("page.js", "text/javascript"),
    "/capture.js": ("capture.js", "text/javascript"),
}
_PAGE_POLICY = "default-src 'self'; img-src data:; frame-ancestors 'none'"
_CLOSE_SECONDS = 2


class Server:
    def __init__(self, service: Service, access: Access) -> None:
        self._service = service
        self._access = access
        self._backlog = max(service.limits.connections, 100)

    async def run(self, host: str, port: int, wyoming: "tuple[int, Offer] | None" = None) -> None:
        """Serves until a signal to stop, then finishes the open utterances."""
        stop = asyncio.Event()
        _set_when_told_to_stop(stop)
        async with self._service.workers:
            with ExitStack() as listening:
                web = await self._listen(host, port)
                listening.callback(web.close, close_connections=False)
                if wyoming:
                    second = await self._listen_for_wyoming(host, *wyoming)
                    listening.callback(second.close)
                address = _address(host, web.sockets)
                log.info("listening on ws://%s, with a page at http://%s/", address, address)
                if wyoming:
                    address, language = _address(host, second.sockets), wyoming[1].language
                    log.info("Wyoming on tcp://%s, in the language %r", address, language)
                await stop.wait()
                log.info("stopping after the open utterances")
                self._service.stop()
            # Only calls are waited for: browsers also hold sockets open that they never use.
            await self._service.admission.close(GRACE_SECONDS + 2 * _CLOSE_SECONDS)

    async def _listen(self, host: str, port: int) -> WebSocketServer:
        with _explaining(host, port, "--port"):
            return await serve(
                lambda connection: WebSocketLine(self._service, connection).run(),
                host,
                port,
                process_request=self._route,
                select_subprotocol=_subprotocol,
                compression=None,
                ping_interval=PING_SECONDS,
                ping_timeout=None,  # a client that only sends answers none; the idle limit ends it
                close_timeout=_CLOSE_SECONDS,
                max_size=self._service.limits.message_bytes,
                max_queue=4,
                server_header=None,
                backlog=self._backlog,
            )

    async def _listen_for_wyoming(self, host: str, port: int, offer: "Offer") -> asyncio.Server:
        from phonecat.serve.wyoming_line import WyomingLine

        async def answer(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
            with suppress(asyncio.CancelledError):  # at exit; asyncio would log a traceback
                await WyomingLine(self._service, offer, reader, writer).run()

        with _explaining(host, port, "--wyoming"):
            return await asyncio.start_server(answer, host, port, backlog=self._backlog)

    def _route(self, connection: ServerConnection, request: Request) -> Response | None:
        """None lets a WebSocket handshake go on. Clients differ in its path, so any will do."""
        if "websocket" not in " ".join(request.headers.get_all("Upgrade")).lower():
            return self._page(connection, request.path.partition("?")[0])
        objection = self._access.objection(request) or self._no_room(connection)
        if objection is None:
            return None
        status, message = objection
        log.warning("%s: %s", connection.remote_address[0], message)
        response = connection.respond(status, message + "\n")
        if status is HTTPStatus.UNAUTHORIZED:
            response.headers["WWW-Authenticate"] = "Bearer"
        return response

    def _no_room(self, connection: ServerConnection) -> tuple[HTTPStatus, str] | None:
        reason = self._service.admission.admit(connection.transport)
        return None if reason is None else (HTTPStatus.SERVICE_UNAVAILABLE, reason)

    def _health(self) -> tuple[HTTPStatus, str]:
        admission = self._service.admission
        behind = admission.behind()
        health = {
            "status": "behind" if behind else "ok",
            "connections": admission.connections(),
            "max_connections": self._service.limits.connections,
            "load": round(admission.load.at(time.monotonic()), 3),
            "token_required": bool(self._access.token),
        }
        return HTTPStatus.SERVICE_UNAVAILABLE if behind else HTTPStatus.OK, json.dumps(
            health
        ) + "\n"

    def _page(self, connection: ServerConnection, path: str) -> Response:
        status = HTTPStatus.OK
        if path == "/health":
            (status, text), kind = self._health(), "application/json"
        elif path in _PAGE_FILES:
            name, kind = _PAGE_FILES[path]
            text = (files("phonecat.serve") / "page" / name).read_text(encoding="utf-8")
        else:
            return connection.respond(HTTPStatus.NOT_FOUND, "Not found. Try / or /health.\n")
        response = connection.respond(status, text)
        del response.headers["Content-Type"]
        response.headers["Content-Type"] = f"{kind}; charset=utf-8"
        response.headers["Content-Security-Policy"] = _PAGE_POLICY
        response.headers["Cache-Control"] = "no-store"
        return response


def _set_when_told_to_stop(stop: asyncio.Event) -> None:
    loop = asyncio.get_running_loop()
    for number in STOP_SIGNALS:
        try:
            loop.add_signal_handler(number, stop.set)
        except NotImplementedError:  # Windows, whose loop wakes for a plain handler
            signal.signal(
                number, lambda *_: loop.is_closed() or loop.call_soon_threadsafe(stop.set)
            )


def _subprotocol(
    connection: ServerConnection, offered: Sequence[Subprotocol]
) -> Subprotocol | None:
    """Asterisk asks for `ws`, and most clients for none."""
    if "ws" not in offered:
        return None
    connection.ping_interval = None  # Asterisk's client blocks when a ping comes in place of text
    return Subprotocol("ws")


@contextmanager
def _explaining(host: str, port: int, option: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise PhonecatError(
            f"cannot listen on {host} port {port} ({error.strerror}). "
            f"Choose another {option} or --host."
        ) from error


def _address(host: str, sockets: Iterable[socket]) -> str:
    port = next(iter(sockets)).getsockname()[1]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
