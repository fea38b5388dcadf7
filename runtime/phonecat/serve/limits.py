"""What one server grants its clients, and how it says no."""

from dataclasses import dataclass

from phonecat.errors import PhonecatError

PHRASE_LIST_CHARACTERS = 200_000
TRANSCRIPT_CHARACTERS = 100_000  # that Wyoming holds back until the audio stops
COMPILE_SECONDS = 20
PING_SECONDS = 20  # Jitsi hangs up after 30 s with no frame
GRACE_SECONDS = 10  # for a speaker to finish, once the server is told to stop


@dataclass(frozen=True)
class Limits:
    connections: int
    message_bytes: int
    phrases: int
    idle_seconds: float


class Refusal(PhonecatError):
    """Ends one connection, with this message."""
