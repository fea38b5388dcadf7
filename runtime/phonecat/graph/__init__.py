"""Grammars, language models and the compiler that turns them into graphs for the search."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from phonecat.graph.acceptor import WordAcceptor as WordAcceptor
    from phonecat.graph.acceptor import transcript_grammar as transcript_grammar
    from phonecat.graph.arpa import read_arpa as read_arpa
    from phonecat.graph.compiler import compile_alignment as compile_alignment
    from phonecat.graph.compiler import compile_graph as compile_graph
    from phonecat.graph.for_model import Compiled as Compiled
    from phonecat.graph.for_model import GrammarCompiler as GrammarCompiler
    from phonecat.graph.jsgf import parse_jsgf as parse_jsgf
    from phonecat.graph.jsgf import read_jsgf as read_jsgf
    from phonecat.graph.ngram import NGram as NGram
    from phonecat.graph.ngram import estimate_ngram as estimate_ngram
    from phonecat.graph.ngram import ngram_grammar as ngram_grammar
    from phonecat.graph.phrases import phrase_grammar as phrase_grammar
    from phonecat.graph.phrases import read_phrases as read_phrases
    from phonecat.graph.slots import Slot as Slot
    from phonecat.graph.slots import SlotParser as SlotParser
    from phonecat.graph.slots import read_slots as read_slots

# Loading a model needs `graph.slots` alone, and should not pay for the compiler.
_HOMES = {
    "read_arpa": "arpa",
    "compile_alignment": "compiler",
    "compile_graph": "compiler",
    "Compiled": "for_model",
    "GrammarCompiler": "for_model",
    "WordAcceptor": "acceptor",
    "transcript_grammar": "acceptor",
    "parse_jsgf": "jsgf",
    "read_jsgf": "jsgf",
    "NGram": "ngram",
    "estimate_ngram": "ngram",
    "ngram_grammar": "ngram",
    "phrase_grammar": "phrases",
    "read_phrases": "phrases",
    "Slot": "slots",
    "SlotParser": "slots",
    "read_slots": "slots",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
