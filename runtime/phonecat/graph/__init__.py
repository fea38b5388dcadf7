"""Grammars, language models and the compiler that turns them into graphs for the search."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from phonecat.graph.compiler import compile_alignment as compile_alignment
    from phonecat.graph.grammar import Grammar as Grammar
    from phonecat.graph.grammar import transcript_grammar as transcript_grammar
    from phonecat.graph.types import Graph as Graph

# Loading a model needs `graph.types` alone, and should not pay for the compiler.
_HOMES = {
    "Grammar": "grammar",
    "Graph": "types",
    "compile_alignment": "compiler",
    "transcript_grammar": "grammar",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
