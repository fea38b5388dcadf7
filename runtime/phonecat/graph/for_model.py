"""Compiling grammars for one model, at export or while a program runs."""

import gzip
import json
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from phonecat.core.graph import Graph
from phonecat.core.pack import Arrays, pack, unpack
from phonecat.errors import ModelError
from phonecat.graph.acceptor import WordAcceptor
from phonecat.graph.compiler import compile_graph
from phonecat.graph.confusable import warn_of_close_phrases, warn_of_opposites
from phonecat.graph.jsgf import Jsgf, parse_jsgf, read_jsgf
from phonecat.graph.phrases import (
    Phrase,
    file_phrases,
    given_lines,
    phrase_grammar,
    phrase_steps,
    phrases_of,
)
from phonecat.graph.slots import SlotParser
from phonecat.graph.subsets import to_grammar
from phonecat.graph.terms import Term
from phonecat.graph.wording import Wording
from phonecat.language.g2p import G2P
from phonecat.language.ipa_pronouncer import IpaPronouncer
from phonecat.language.lexicon import Lexicon
from phonecat.language.phones import Tying
from phonecat.language.pronouncer import Given, Pronouncer
from phonecat.language.saved_lexicon import open_lexicon

TYING_FILE, LEXICON_FILE, G2P_FILE = "tying.pack.gz", "lexicon.json.gz", "g2p.pack.gz"
MAX_UNPACKED = 1 << 28
MAX_LISTED_PHONES = 1_000_000  # in a phrase list or a JSGF grammar


@dataclass(frozen=True, eq=False)
class Compiled:
    graph: Graph
    slots: SlotParser | None = None
    uses_context: bool = False  # an n-gram whose words depend on those before
    lexicon: Lexicon | None = None  # of its own words, for a phrase list or JSGF
    acceptor: WordAcceptor | None = None  # that the graph was made from


@dataclass(frozen=True, eq=False)
class GrammarCompiler:
    """Results spell each word as the grammar does. Threads may share one compiler."""

    tying: Tying
    pronouncer: Pronouncer
    silence_probability: float

    @classmethod
    def open(cls, folder: str | PathLike[str], language: str | None = None) -> "GrammarCompiler":
        """For a model folder. `language` takes the place of the model's own."""
        home = Path(folder)
        tying, arrays = read_tying(home)
        try:
            spelled, silence = arrays["spelled"].item(), arrays["silence_probability"].item()
            if language is None and "language" in arrays:
                language = arrays["language"].tobytes().decode()
        except (KeyError, ValueError) as error:
            raise _damaged(home / TYING_FILE) from error
        if "ipa" in arrays:
            return cls(tying, IpaPronouncer(tying.phones, language), silence)

        def g2p() -> G2P:
            return G2P.from_arrays(unpack(_unzip(home / G2P_FILE), home / G2P_FILE))

        lexicon = open_lexicon(_unzip(home / LEXICON_FILE))
        pronouncer = Pronouncer(lexicon, tying.phones, None if spelled else g2p, language)
        return cls(tying, pronouncer, silence)

    def files(self) -> dict[str, bytes]:
        """What `open` reads."""
        tying, g2p = self.tying, self.pronouncer.g2p
        shape = (-1, tying.rows.shape[2] * tying.rows.shape[3])
        arrays = {
            "phones": np.frombuffer(json.dumps(tying.phones).encode(), np.uint8),
            "rows": tying.rows.reshape(shape),
            "columns": tying.columns.reshape(shape),
            "states": tying.states,
            "spelled": np.array(g2p is None, np.uint8),
            "silence_probability": np.array(self.silence_probability, np.float32),
        }
        if isinstance(self.pronouncer, IpaPronouncer):
            arrays["ipa"] = np.array(1, np.uint8)
        if language := self.pronouncer.language:
            arrays["language"] = np.frombuffer(language.encode(), np.uint8)
        files = {TYING_FILE: pack(arrays), LEXICON_FILE: self.pronouncer.lexicon.to_json().encode()}
        if g2p:
            files[G2P_FILE] = pack(g2p.to_arrays())
        return {name: gzip.compress(content, mtime=0) for name, content in files.items()}

    def phrases(
        self, phrases: Iterable[str], *, loop: bool = False, pronunciations: Given | None = None
    ) -> Compiled:
        """With `loop` an utterance is any run of the phrases, as in Vosk."""
        listed = phrases_of(given_lines(phrases), self.pronouncer.writing.marks)
        return self._phrases(listed, loop, pronunciations, "The phrase list")

    def phrase_file(
        self, path: str | PathLike[str], *, loop: bool = False, pronunciations: Given | None = None
    ) -> Compiled:
        listed = file_phrases(path, marks=self.pronouncer.writing.marks)
        return self._phrases(listed, loop, pronunciations, str(path))

    def _phrases(
        self, phrases: Sequence[Phrase], loop: bool, given: Given | None, source: str
    ) -> Compiled:
        wording = Wording(self.pronouncer, given)
        origins = {word: phrase.origin for phrase in reversed(phrases) for word in phrase.words}
        reworded = any(map(wording.is_reworded, origins))
        parser = None
        if reworded or any(phrase.typed != " ".join(phrase.words) for phrase in phrases):
            parser = SlotParser(phrase_steps(phrases, wording, loop=loop))
        if parser and reworded:
            grammar = to_grammar(parser.steps, source)
        else:
            grammar = phrase_grammar([phrase.words for phrase in phrases], loop=loop)
        lexicon = wording.lexicon(grammar.words(), origins)
        graph = self._graph(grammar, lexicon)
        warn_of_close_phrases([phrases], wording, lexicon)
        warn_of_opposites(phrases, wording)
        return Compiled(graph, parser, lexicon=lexicon, acceptor=grammar)

    def jsgf(self, text: str, *, pronunciations: Given | None = None) -> Compiled:
        wording = Wording(self.pronouncer, pronunciations)
        return self._jsgf(parse_jsgf(text, wording=wording), wording)

    def jsgf_file(
        self, path: str | PathLike[str], *, pronunciations: Given | None = None
    ) -> Compiled:
        wording = Wording(self.pronouncer, pronunciations)
        return self._jsgf(read_jsgf(path, wording=wording), wording)

    def _jsgf(self, jsgf: Jsgf, wording: Wording) -> Compiled:
        lexicon = wording.lexicon(jsgf.grammar.words(), jsgf.origins)
        graph = self._graph(jsgf.grammar, lexicon)
        warn_of_close_phrases(jsgf.choices, wording, lexicon)
        words = [Phrase((Term(word, word),), origin) for word, origin in jsgf.origins.items()]
        warn_of_opposites(words, wording)
        return Compiled(graph, jsgf.slots, lexicon=lexicon, acceptor=jsgf.grammar)

    def graph(
        self,
        grammar: WordAcceptor,
        *,
        max_phones: int = MAX_LISTED_PHONES,
        pronunciations: Given | None = None,
    ) -> Graph:
        lexicon = self.pronouncer.lexicon_for(grammar.words(), pronunciations)
        return self._graph(grammar, lexicon, max_phones)

    def _graph(
        self, grammar: WordAcceptor, lexicon: Lexicon, max_phones: int = MAX_LISTED_PHONES
    ) -> Graph:
        silence = float(np.float32(self.silence_probability))  # as stored: one graph either way
        return compile_graph(
            grammar, lexicon, self.tying, silence_probability=silence, max_phones=max_phones
        )


def read_tying(folder: Path) -> tuple[Tying, Arrays]:
    """With the other arrays of its file."""
    path = folder / TYING_FILE
    arrays = unpack(_unzip(path), path)
    try:
        phones = tuple(json.loads(arrays["phones"].tobytes()))
        shape = (len(phones), -1, arrays["rows"].shape[1] // len(phones), len(phones))
        rows, columns = arrays["rows"].reshape(shape), arrays["columns"].reshape(shape)
        return Tying(phones, rows, columns, arrays["states"].ravel()), arrays
    except (KeyError, ValueError, ZeroDivisionError) as error:
        raise _damaged(path) from error


def _unzip(path: Path) -> bytes:
    try:
        with gzip.open(path) as file:
            content = file.read(MAX_UNPACKED + 1)
    except FileNotFoundError:
        raise ModelError(
            f"{path} is missing, so this model cannot take new grammars. Copy the whole folder."
        ) from None
    except (OSError, EOFError, zlib.error) as error:
        raise _damaged(path) from error
    if len(content) > MAX_UNPACKED:
        raise _damaged(path)
    return content


def _damaged(path: Path) -> ModelError:
    return ModelError(f"{path} is cut short or damaged. Copy it again, or export the model anew.")
