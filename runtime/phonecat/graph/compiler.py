"""The one compiler: words, then phones, then triphones, then HMM states, then nodes."""

import gc
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from phonecat.core.arrays import Ints
from phonecat.core.graph import WORD_START, Graph
from phonecat.errors import GrammarError
from phonecat.graph.acceptor import WordAcceptor, transcript_grammar
from phonecat.graph.context import MARK, add_context, add_hmms
from phonecat.graph.fst import Fst
from phonecat.graph.merging import merge_equal_states
from phonecat.graph.nodes import to_graph
from phonecat.graph.openfst import determinise, minimise
from phonecat.graph.phone_network import PhoneNetwork, Pronunciations, bounded
from phonecat.graph.pieces import in_pieces
from phonecat.graph.unknown import add_phone_loops
from phonecat.language.phones import PHONE, Tying

MARKS = 3
BYPASS_ROUNDS = 3
MAX_PHONES = 5_000_000
MAX_STATES, MAX_ARCS = 15_000_000, 22_000_000  # within 4 GB, and the 2**24 nodes of a pack
WHOLE_ARCS = 150_000  # OpenFst takes about 300 MB for these; more go to it in pieces


class TooLargeError(GrammarError):
    """`excess` is about how many times the grammar is larger than the limit."""

    def __init__(self, message: str, excess: float = 1.0) -> None:
        super().__init__(message)
        self.excess = excess


@contextmanager
def _no_collection() -> Iterator[None]:
    """Many small lists and no cycles: looking for some would take a sixth of the time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@_no_collection()
def compile_graph(
    grammar: WordAcceptor,
    lexicon: Pronunciations,
    tying: Tying,
    *,
    silence_probability: float = 0.5,
    max_phones: int = MAX_PHONES,
) -> Graph:
    """A graph for decoding, determinised and minimised down to tied states."""
    _check_size(grammar, lexicon, max_phones)
    with suppress(MemoryError):  # the error is raised outside, so that the memory is free by then
        fst, words = _phones(grammar, lexicon, tying, bounded(silence_probability))
        fst = add_context(fst, len(tying.phones))
        fst = _tied_states(fst, tying)
        for _ in range(BYPASS_ROUNDS):
            fst = fst.bypass_empty_arcs()
            fst = fst.reachable()
        states, marks = np.divmod(np.arange(_unknown(tying) + 1) - 1, MARKS)
        return to_graph(fst, states, marks, words)[0]
    raise GrammarError(
        "Memory ran out while the grammar was compiled. Use fewer phrases or a smaller language "
        "model, or export the model on a machine with more memory."
    )


def _phones(
    grammar: WordAcceptor, lexicon: Pronunciations, tying: Tying, silence: float
) -> tuple[Fst, tuple[str, ...]]:
    network = PhoneNetwork(
        grammar.without_dead_ends().with_silence(), lexicon, tying.phones, silence, decoding=True
    )
    fst, ports, words = network.fst(), network.between_words(), network.words
    del network
    if len(fst.labels) <= WHOLE_ARCS:
        return minimise(determinise(fst)), words
    fst = in_pieces(fst, ports, determinise, _check_growth)
    return merge_equal_states(fst).reachable(), words


def _tied_states(fst: Fst, tying: Tying) -> Fst:
    """From triphones to the labels of `_sounds`."""
    unknown = _unknown(tying)

    def tie(triphones: Fst) -> Fst:
        # Until it is deterministic a label keeps its phone: two phones may share a tied state, and
        # words that became homophones that way could not be told apart.
        hmms, table = add_hmms(triphones, len(tying.phones))
        tied = determinise(_relabel(hmms, _sounds(table, tying) + (unknown + 1) * table[:, PHONE]))
        labels = np.where(tied.labels > 0, tied.labels % (unknown + 1), tied.labels)
        return replace(tied, labels=labels)

    def with_loops(tied: Fst) -> Fst:
        return add_phone_loops(tied, unknown, tying, MARKS)

    if len(fst.labels) <= WHOLE_ARCS:
        fst = tie(fst)
        fst = replace(fst, labels=np.maximum(fst.labels, 0))
        for _ in range(BYPASS_ROUNDS):
            fst = fst.bypass_empty_arcs().reachable()
        return with_loops(minimise(fst))

    # With a port wherever paths meet or part, no arc is in two pieces, and none is a large tree.
    ports = np.bincount(fst.targets, minlength=fst.state_count) != 1
    ports |= np.bincount(fst.sources, minlength=fst.state_count) > 1
    fst = in_pieces(fst, ports, lambda piece: with_loops(tie(piece)), _check_growth)
    np.maximum(fst.labels, 0, out=fst.labels)
    return merge_equal_states(fst)


def _unknown(tying: Tying) -> int:
    """The label of the unknown word, which is the highest."""
    return 1 + tying.state_count * MARKS + WORD_START


def compile_alignment(
    words: Sequence[str],
    lexicon: Pronunciations,
    phones: Sequence[str],
    *,
    silence_probability: float = 0.5,
) -> tuple[Graph, NDArray[np.int16]]:
    """The ways to say one transcript, and each node's context: (nodes, 5), -1 if non-emitting.

    Every emitting node has the state 0, for the trainer to fill in from its current tying.
    """
    grammar = transcript_grammar(words)
    network = PhoneNetwork(grammar, lexicon, phones, silence_probability, decoding=False)
    fst, table = add_hmms(add_context(network.fst(), len(phones)), len(phones))
    fst = replace(fst, labels=np.maximum(fst.labels, 0))
    table = np.concatenate([np.full((1, MARK + 1), -1), table])
    graph, labels = to_graph(fst, np.zeros(len(table), np.int64), table[:, MARK], network.words)
    return graph, table[labels, :MARK].astype(np.int16)


def _check_size(grammar: WordAcceptor, lexicon: Pronunciations, limit: int) -> None:
    uses = Counter(word for arcs in grammar.arcs for word, _, _ in arcs if word)
    size = sum(n * len(way.phones) for word, n in uses.items() for way in lexicon.get(word, ()))
    if size > limit:
        raise TooLargeError(
            f"Spelled out, the grammar has {size:,} phones, and the limit is {limit:,}. "
            "Use fewer phrases or pronunciations, or prune the language model.",
            size / limit,
        )


def _check_growth(states: int, arcs: int, share_done: float) -> None:
    if (excess := max(states / MAX_STATES, arcs / MAX_ARCS)) > 1:
        raise TooLargeError(
            f"The grammar's graph has more than {MAX_STATES:,} states or {MAX_ARCS:,} arcs. "
            "Use fewer phrases or pronunciations, or prune the language model.",
            excess / share_done,
        )


def _sounds(table: Ints, tying: Tying) -> Ints:
    """1 + tied state * MARKS + mark for each row. The unknown word is the state after the last."""
    known = table[:, PHONE] < len(tying.phones)
    states = np.full(len(table), tying.state_count)
    states[known] = tying.lookup(table[known, :MARK])
    return 1 + states * MARKS + table[:, MARK]


def _relabel(fst: Fst, labels: Ints) -> Fst:
    rows = np.maximum(fst.labels - 1, 0)
    return replace(fst, labels=np.where(fst.labels > 0, labels[rows], fst.labels))
