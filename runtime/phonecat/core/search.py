"""libphonecat's beam search over whole utterances, for training and tuning."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phonecat.core import ffi, lib
from phonecat.core.acoustics import Acoustics, floats
from phonecat.core.graph import Graph
from phonecat.core.graphfile import pack_graph
from phonecat.core.settings import SearchSettings
from phonecat.errors import GrammarError

__all__ = ["Aligner", "Decoder", "NativeGraph", "SearchSettings"]

_ALIGNMENT = SearchSettings(acoustic_scale=0.1, max_active=30000)


class NativeGraph:
    """A graph that C can walk. `content` is its pack."""

    def __init__(self, graph: Graph) -> None:
        self.words = graph.words
        self.content = pack_graph(graph)
        problem = ffi.new("char **")
        pointer = lib.pc_graph_new(self.content, len(self.content), problem)
        if not pointer:
            raise GrammarError(f"The graph cannot be used: {ffi.string(problem[0]).decode()}.")
        self.pointer = ffi.gc(pointer, lib.pc_graph_free)


def _new_search(acoustics: Acoustics, settings: SearchSettings) -> Any:
    native = ffi.new("pc_search_settings *")
    native.acoustic_scale, native.word_penalty = settings.acoustic_scale, settings.word_penalty
    native.beam, native.max_active = settings.beam, settings.max_active
    pointer = lib.pc_offline_new(acoustics.pointer, native)
    if not pointer:
        raise MemoryError
    return ffi.gc(pointer, lib.pc_offline_free)


def _rows(rows: NDArray[np.float32], width: int) -> Any:
    if rows.shape[1:] != (width,):
        raise ValueError(f"rows of shape {rows.shape} do not fit this model, which takes {width}")
    return floats(rows)


def _found(status: int) -> bool:
    if status == lib.PC_PATH_NO_MEMORY:
        raise MemoryError
    if status == lib.PC_PATH_WRONG_MODEL:
        raise ValueError("the graph has states that the acoustic model lacks")
    return bool(status == lib.PC_PATH_FOUND)


class Aligner:
    """Serves one thread, and keeps its buffers from call to call."""

    def __init__(self, acoustics: Acoustics) -> None:
        self._acoustics = acoustics
        self._search = _new_search(acoustics, _ALIGNMENT)
        self._log_likelihood = ffi.new("double *")

    def align(
        self, graph: Graph | NativeGraph, features: NDArray[np.float32], beam: float
    ) -> tuple[NDArray[np.int32], float] | None:
        """Each frame's node and their summed log-likelihood, or None if no path is complete."""
        rows = _rows(features, self._acoustics.feature_count)
        native = graph if isinstance(graph, NativeGraph) else NativeGraph(graph)
        nodes = np.empty(len(features), np.int32)
        status = lib.pc_offline_align(
            self._search,
            native.pointer,
            rows,
            len(features),
            beam,
            ffi.from_buffer("int32_t[]", nodes),
            self._log_likelihood,
        )
        return (nodes, self._log_likelihood[0]) if _found(status) else None


class BestPath(NamedTuple):
    words: list[str]
    log_likelihood: float  # the sum of its states'
    complete: bool


class Decoder:
    """Serves one thread. Where no path is complete, it gives the words of the best one."""

    def __init__(self, acoustics: Acoustics, graph: NativeGraph, settings: SearchSettings) -> None:
        self._acoustics, self._graph = acoustics, graph
        self._search = _new_search(acoustics, settings)

    def decode(self, features: NDArray[np.float32]) -> list[str]:
        rows = _rows(features, self._acoustics.feature_count)
        return self._decode(rows, False, len(features)).words

    def decode_scores(self, scores: NDArray[np.float32]) -> list[str]:
        """`scores`: (frames, states) log-likelihoods."""
        return self.best_path(scores).words

    def best_path(self, scores: NDArray[np.float32]) -> BestPath:
        return self._decode(_rows(scores, self._acoustics.state_count), True, len(scores))

    def _decode(self, rows: Any, scored: bool, frames: int) -> BestPath:
        room = frames + 64  # labels may run ahead of their words
        labels, count = ffi.new("uint32_t[]", room), ffi.new("uint32_t *", room)
        graph, total = self._graph, ffi.new("double *")
        inputs = (self._search, graph.pointer, rows, scored, frames)
        complete = _found(lib.pc_offline_decode(*inputs, labels, count, total))
        words = [graph.words[label - 1] for label in labels[0 : count[0]]]
        return BestPath(words, total[0], complete)
