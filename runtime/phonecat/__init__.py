"""Live speech recognition on a cheap CPU.

Load a `Model` once, open a `Recognizer` for each source of audio, and feed it samples.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from phonecat.errors import AudioError, GrammarError, ModelError, PhonecatError

if TYPE_CHECKING:
    from phonecat.adaptation.profile import Profile
    from phonecat.audio.microphone import Microphone
    from phonecat.loaded import Grammar
    from phonecat.model import Model
    from phonecat.recognizer import Endpointing, Recognizer
    from phonecat.results import Alternative, Detection, Result, Word
    from phonecat.spotting.keywords import Keywords
    from phonecat.spotting.spotter import Spotter

__version__ = "0.2.0"
__all__ = [
    "Alternative",
    "AudioError",
    "Detection",
    "Endpointing",
    "Grammar",
    "GrammarError",
    "Keywords",
    "Microphone",
    "Model",
    "ModelError",
    "PhonecatError",
    "Profile",
    "Recognizer",
    "Result",
    "Spotter",
    "Word",
]

# These load on first use, so that the command line can set up NumPy's threads before it starts.
_HOMES = {
    "Microphone": "audio.microphone",
    "Profile": "adaptation.profile",
    "Grammar": "loaded",
    "Model": "model",
    "Keywords": "spotting.keywords",
    "Spotter": "spotting.spotter",
    **dict.fromkeys(("Endpointing", "Recognizer"), "recognizer"),
    **dict.fromkeys(("Alternative", "Detection", "Result", "Word"), "results"),
}

if not TYPE_CHECKING:  # or a type checker would accept any name

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
