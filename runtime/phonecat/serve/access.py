"""Who may open a WebSocket: the token, and the Origin that a browser reports."""

import hmac
import ipaddress
from dataclasses import dataclass
from http import HTTPStatus
from urllib.parse import parse_qs, urlsplit

from websockets.http11 import Request


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@dataclass(frozen=True)
class Access:
    token: str | None
    origins: frozenset[str]  # other sites whose pages may connect; "*" is any
    loopback_only: bool

    def objection(self, request: Request) -> tuple[HTTPStatus, str] | None:
        hosts = request.headers.get_all("Host")
        for origin in request.headers.get_all("Origin"):
            if not self._trusts(origin.lower(), hosts):
                return HTTPStatus.FORBIDDEN, (
                    f"Pages from {origin[:200]!r} may not connect. "
                    "Start the server with --allow-origin for that address."
                )
        if self.token and not any(_same(self.token, offer) for offer in _offered_tokens(request)):
            return HTTPStatus.UNAUTHORIZED, (
                "The token is missing or wrong. Add ?token=TOKEN to the address, "
                "or send the header Authorization: Bearer TOKEN."
            )
        return None

    def _trusts(self, origin: str, hosts: list[str]) -> bool:
        if self.origins & {origin, "*"}:
            return True
        try:
            page = urlsplit(origin)
        except ValueError:
            return False
        # Another site's name can be made to resolve to 127.0.0.1, and then Host matches too.
        foreign_name = self.loopback_only and not is_loopback(page.hostname or "")
        return [page.netloc] == [host.lower() for host in hosts] and not foreign_name


def _offered_tokens(request: Request) -> list[str]:
    headers = (value.partition(" ") for value in request.headers.get_all("Authorization"))
    bearers = [token.strip() for scheme, _, token in headers if scheme.lower() == "bearer"]
    return bearers + parse_qs(request.path.partition("?")[2]).get("token", [])


def _same(token: str, offer: str) -> bool:
    return hmac.compare_digest(*(text.encode(errors="surrogateescape") for text in (token, offer)))
