"""A model folder, loaded once, and the grammars made for it."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from phonecat.adaptation.profile import Profile, read_profile
from phonecat.core import lib
from phonecat.core.stream import Handle, NativeGrammar, Scorer, load
from phonecat.errors import GrammarError, ModelError, PhonecatError
from phonecat.folder import BUILT_IN_MODEL, SCORER_FILE, checked_description
from phonecat.results import Result, join_results, merge_slots

if TYPE_CHECKING:
    from phonecat.graph.for_model import Compiled, GrammarCompiler
    from phonecat.graph.pronouncer import Given
    from phonecat.graph.slots import SlotParser

ENGINES = ("native", "onnx")
_PACK_HEADER_BYTES = 32

# Each word's phones parted by spaces (or a list of such texts), or a lexicon file.
Pronunciations = Mapping[str, str | Sequence[str]] | os.PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class Grammar:
    """What may be said. A `Model` makes it, and any of that model's recognisers may share it."""

    _model: Handle
    _native: NativeGrammar


class Model:
    """A folder from `phonecat export`, or the built-in English model. Threads may share one."""

    def __init__(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        engine: Literal["native", "onnx"] = "native",
    ) -> None:
        if engine not in ENGINES:
            raise PhonecatError(f"there is no engine {engine!r}. Choose {' or '.join(ENGINES)}.")
        folder = BUILT_IN_MODEL if path is None else Path(path)
        self._description = checked_description(folder)
        self.path = folder.absolute()
        self.engine = engine
        pointer = load("pc_model", lib.pc_model_open, os.fsencode(self.path))
        self._handle = Handle(pointer, lib.pc_model_free)
        self.sample_rate: int = lib.pc_model_sample_rate(pointer)
        self.grammar_names: tuple[str, ...] = tuple(self._description["grammars"])
        self._named: dict[str, Grammar] = {}
        with (folder / "acoustics.pack").open("rb") as acoustics:
            self._identity = acoustics.read(_PACK_HEADER_BYTES)
        self._scorer: Scorer | None = None
        if engine == "onnx":
            from phonecat.onnx_engine import OnnxScorer

            self._scorer = OnnxScorer(folder / SCORER_FILE)

    def __repr__(self) -> str:
        return f"Model({str(self.path)!r}, engine={self.engine!r})"

    def grammar(self, name: str = "default") -> Grammar:
        """One of the grammars that were exported with the model."""
        if name not in self.grammar_names:
            raise GrammarError(
                f"{self.path} has no grammar {name!r}. Choose from {', '.join(self.grammar_names)}."
            )
        if name not in self._named:
            from phonecat.graph.slots import read_slots

            handle = None if name == "default" else self._load(lib.pc_grammar_open, name.encode())
            self._named[name] = self._grammar(handle, read_slots(self.path, name))
        return self._named[name]

    def compile_phrases(
        self,
        phrases: Iterable[str] | os.PathLike[str],
        *,
        loop: bool = False,
        pronunciations: Pronunciations | None = None,
    ) -> Grammar:
        """An utterance is one of the phrases, or with `loop` any run of them.

        A `Path` names a file with one phrase a line. A word is pronounced as given, or else as in
        the model's lexicon, or else from its spelling.
        """
        given = _given(pronunciations)
        if isinstance(phrases, os.PathLike):
            return self._adopt(self._compiler.phrase_file(phrases, loop=loop, pronunciations=given))
        return self._adopt(self._compiler.phrases(phrases, loop=loop, pronunciations=given))

    def compile_jsgf(
        self, grammar: str | os.PathLike[str], *, pronunciations: Pronunciations | None = None
    ) -> Grammar:
        """From JSGF text, or a `Path` to it. Its tags come back as each result's `slots`."""
        given = _given(pronunciations)
        if isinstance(grammar, os.PathLike):
            return self._adopt(self._compiler.jsgf_file(grammar, pronunciations=given))
        return self._adopt(self._compiler.jsgf(grammar, pronunciations=given))

    def adapt(
        self,
        recordings: Iterable[str | os.PathLike[str]],
        transcripts: Iterable[str | None] | None = None,
        *,
        grammar: Grammar | None = None,
    ) -> Profile:
        """A profile from about a minute of one person's speech.

        A recording with no transcript is recognised with `grammar`, and that text is used.
        """
        from phonecat.adaptation.enrolment import make_profile, takes_of

        return make_profile(self, takes_of(recordings, transcripts), grammar)

    def load_profile(self, path: str | os.PathLike[str]) -> Profile:
        """A file that `Profile.save` or `phonecat adapt` wrote for this model."""
        return read_profile(self._handle, Path(path))

    def transcribe(
        self,
        path: str | os.PathLike[str],
        *,
        grammar: Grammar | None = None,
        profile: Profile | None = None,
    ) -> Result:
        """All the utterances of a recording, joined."""
        from phonecat.recognizer import Recognizer

        recognizer = Recognizer(self, grammar=grammar, profile=profile)
        return join_results(list(recognizer.recognize_file(path)))

    @cached_property
    def _compiler(self) -> "GrammarCompiler":
        from phonecat.graph.for_model import GrammarCompiler

        if checked_description(self.path) != self._description:
            raise ModelError(f"{self.path} has changed since it was loaded. Load it again.")
        return GrammarCompiler.open(self.path)

    def _pack(self, compiled: "Compiled") -> bytes:
        from phonecat.core.graphfile import pack_graph

        return pack_graph(compiled.graph, acoustics=self._identity)

    def _adopt(self, compiled: "Compiled") -> Grammar:
        return self._from_pack(self._pack(compiled), compiled.slots)

    def _from_pack(self, content: bytes, slots: "SlotParser | None" = None) -> Grammar:
        return self._grammar(self._load(lib.pc_grammar_from_bytes, content, len(content)), slots)

    def _load(self, loader: Any, *arguments: object) -> Handle:
        pointer = load("pc_grammar", loader, self._handle.pointer, *arguments)
        return Handle(pointer, lib.pc_grammar_free, self._handle)

    def _grammar(self, handle: Handle | None, parser: "SlotParser | None") -> Grammar:
        def slots(words: Sequence[str]) -> dict[str, str]:
            return merge_slots(slot[:2] for slot in parser.slots(words)) if parser else {}

        return Grammar(self._handle, NativeGrammar(handle, slots))


def _given(pronunciations: Pronunciations | None) -> "Given | None":
    if isinstance(pronunciations, os.PathLike):
        from phonecat.lexicon import read_lexicon

        return read_lexicon(pronunciations)
    return pronunciations
