"""A model folder's packs and description, as grammars and keywords are added to them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from phonecat.core.graphfile import pack_graph
from phonecat.core.settings import SearchSettings
from phonecat.errors import PhonecatError
from phonecat.filenames import check_for_windows
from phonecat.graph.for_model import Compiled, GrammarCompiler
from phonecat.language.pronouncer import Given
from phonecat.spotting.compiler import compile_keywords
from phonecat.spotting.keywords import keywords_file
from phonecat.spotting.lists import read_keywords

ACOUSTICS_FILE, SETTINGS_FILE = "acoustics.pack", "settings.pack"
DEFAULT_GRAMMAR = "default"
GRAMMAR_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}")


def check_names(names: Iterable[str]) -> None:
    """Of grammars and keywords, which become files."""
    for name in names:
        if not GRAMMAR_NAME.fullmatch(name):
            raise PhonecatError(
                f"'{name}' cannot name a grammar. Use up to 40 of A-Z, a-z, 0-9, _ and -."
            )
        check_for_windows(name, "a grammar")


def grammar_file(name: str) -> str:
    return f"grammars/{name}.pack"


@dataclass
class Contents:
    files: dict[str, bytes]
    description: dict[str, Any]

    def add_grammar(
        self, name: str, kind: str, compiled: Compiled, settings: SearchSettings | None = None
    ) -> None:
        graph, slots = compiled.graph, compiled.slots.arrays() if compiled.slots else None
        acoustics = self.files[ACOUSTICS_FILE]
        self.files[grammar_file(name)] = pack_graph(graph, acoustics, settings, slots)
        self.description.setdefault("grammars", {})[name] = {
            "kind": kind,
            "words": len(graph.words),
            "nodes": len(graph.states),
            "arcs": len(graph.arc_targets),
        }

    def add_keywords(
        self, name: str, path: Path, compiler: GrammarCompiler, given: Given | None = None
    ) -> None:
        entries, acoustics = read_keywords(path), self.files[ACOUSTICS_FILE]
        self.files[keywords_file(name)] = compile_keywords(entries, compiler, acoustics, given)
        self.description.setdefault("keywords", {})[name] = {"phrases": len(entries)}
