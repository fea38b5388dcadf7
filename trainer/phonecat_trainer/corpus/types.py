"""What every corpus layout is read into."""

from dataclasses import dataclass
from pathlib import Path

from phonecat.errors import PhonecatError


class CorpusError(PhonecatError):
    """A corpus cannot be read, or holds nothing to train on."""


@dataclass(frozen=True)
class Utterance:
    id: str
    audio: Path
    words: tuple[str, ...]
    speaker: str | None = None
    start: float = 0.0  # seconds into the recording
    end: float | None = None
    origin: str = ""  # file:line
    text: str = ""  # the transcript as it was typed


@dataclass(frozen=True)
class Corpus:
    utterances: tuple[Utterance, ...]


@dataclass(frozen=True)
class AudioFacts:
    seconds: float
    sample_rate: int
    digest: str
