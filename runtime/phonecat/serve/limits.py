"""What one server grants its clients, and how it says no."""

from dataclasses import dataclass

from websockets.frames import CloseCode

from phonecat.errors import PhonecatError

PHRASE_LIST_CHARACTERS = 200_000
COMPILE_SECONDS = 20


@dataclass(frozen=True)
class Limits:
    connections: int
    message_bytes: int
    phrases: int
    idle_seconds: float


class Refusal(PhonecatError):
    """Ends one connection, with this message and WebSocket close code."""

    def __init__(self, message: str, code: CloseCode = CloseCode.POLICY_VIOLATION) -> None:
        super().__init__(message)
        self.code = code
