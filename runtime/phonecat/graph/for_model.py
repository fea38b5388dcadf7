"""Compiling grammars for one model, at export or while a program runs."""

import gzip
import json
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from phonecat.core.graph import Graph
from phonecat.core.pack import pack, unpack
from phonecat.errors import ModelError
from phonecat.graph.acceptor import WordAcceptor
from phonecat.graph.compiler import compile_graph
from phonecat.graph.jsgf import Jsgf, parse_jsgf, read_jsgf
from phonecat.graph.phrases import numbered_phrases, phrase_grammar
from phonecat.graph.slots import SlotParser
from phonecat.language.g2p import G2P
from phonecat.language.lexicon import Lexicon
from phonecat.language.phones import Tying
from phonecat.language.pronouncer import Given, Pronouncer

TYING_FILE, LEXICON_FILE, G2P_FILE = "tying.pack.gz", "lexicon.json.gz", "g2p.pack.gz"
MAX_UNPACKED = 1 << 28
MAX_LISTED_PHONES = 1_000_000  # in a phrase list or a JSGF grammar


@dataclass(frozen=True, eq=False)
class Compiled:
    graph: Graph
    slots: SlotParser | None = None


@dataclass(frozen=True, eq=False)
class GrammarCompiler:
    """Results spell each word as the grammar does. Threads may share one compiler."""

    tying: Tying
    pronouncer: Pronouncer
    silence_probability: float

    @classmethod
    def open(cls, folder: str | PathLike[str]) -> "GrammarCompiler":
        """For a model folder."""
        home = Path(folder)
        arrays = unpack(_unzip(home / TYING_FILE), home / TYING_FILE)
        try:
            phones = tuple(json.loads(arrays["phones"].tobytes()))
            shape = (len(phones), -1, arrays["rows"].shape[1] // len(phones), len(phones))
            rows, columns = arrays["rows"].reshape(shape), arrays["columns"].reshape(shape)
            tying = Tying(phones, rows, columns, arrays["states"].ravel())
            spelled, silence = arrays["spelled"].item(), arrays["silence_probability"].item()
        except (KeyError, ValueError, ZeroDivisionError) as error:
            raise _damaged(home / TYING_FILE) from error

        def g2p() -> G2P:
            return G2P.from_arrays(unpack(_unzip(home / G2P_FILE), home / G2P_FILE))

        lexicon = Lexicon.from_json(_unzip(home / LEXICON_FILE))
        return cls(tying, Pronouncer(lexicon, phones, None if spelled else g2p), silence)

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
        files = {TYING_FILE: pack(arrays), LEXICON_FILE: self.pronouncer.lexicon.to_json().encode()}
        if g2p:
            files[G2P_FILE] = pack(g2p.to_arrays())
        return {name: gzip.compress(content, mtime=0) for name, content in files.items()}

    def phrases(
        self, phrases: Iterable[str], *, loop: bool = False, pronunciations: Given | None = None
    ) -> Compiled:
        """With `loop` an utterance is any run of the phrases, as in Vosk."""
        return Compiled(self.graph(phrase_grammar(phrases, loop=loop), pronunciations))

    def phrase_file(
        self, path: str | PathLike[str], *, loop: bool = False, pronunciations: Given | None = None
    ) -> Compiled:
        lines = numbered_phrases(path)
        origins = {
            word: f"{path}:{line}"
            for text, line in reversed(lines.items())
            for word in text.split()
        }
        grammar = phrase_grammar(map(str.split, lines), loop=loop)
        return Compiled(self.graph(grammar, pronunciations, origins))

    def jsgf(self, text: str, *, pronunciations: Given | None = None) -> Compiled:
        return self._jsgf(parse_jsgf(text), pronunciations)

    def jsgf_file(
        self, path: str | PathLike[str], *, pronunciations: Given | None = None
    ) -> Compiled:
        return self._jsgf(read_jsgf(path), pronunciations)

    def _jsgf(self, jsgf: Jsgf, given: Given | None) -> Compiled:
        return Compiled(self.graph(jsgf.grammar, given, jsgf.origins), jsgf.slots)

    def graph(
        self,
        grammar: WordAcceptor,
        given: Given | None = None,
        origins: Mapping[str, str] | None = None,
        *,
        max_phones: int = MAX_LISTED_PHONES,
    ) -> Graph:
        lexicon = self.pronouncer.lexicon_for(grammar.words(), given, origins)
        silence = float(np.float32(self.silence_probability))  # as stored: one graph either way
        return compile_graph(
            grammar, lexicon, self.tying, silence_probability=silence, max_phones=max_phones
        )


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
