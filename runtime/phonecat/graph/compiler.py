"""The one compiler: words, then phones, then triphones, then HMM states, then nodes."""

import gc
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from phonecat.core.arrays import Ints
from phonecat.core.graph import WORD_START, Graph
from phonecat.errors import GrammarError
from phonecat.graph.acceptor import WordAcceptor, transcript_grammar
from phonecat.graph.context import MARK, add_context, add_hmms
from phonecat.graph.fst import Fst
from phonecat.graph.nodes import to_graph
from phonecat.graph.openfst import determinise, minimise
from phonecat.graph.phone_network import PhoneNetwork, Pronunciations, bounded
from phonecat.graph.unknown import add_phone_loops
from phonecat.language.phones import PHONE, Tying

MARKS = 3
BYPASS_ROUNDS = 3
MAX_PHONES = 5_000_000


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
    phone_count = len(tying.phones)
    network = PhoneNetwork(
        grammar.with_silence(), lexicon, tying.phones, bounded(silence_probability), decoding=True
    )
    fst = minimise(determinise(Fst.from_lists(network.arcs, network.finals), trim=True))
    fst, table = add_hmms(add_context(*fst.to_lists(), phone_count), phone_count)

    # Until it is deterministic a label keeps its phone: two phones may share a tied state, and
    # words that became homophones that way could not be told apart.
    unknown = 1 + tying.state_count * MARKS + WORD_START
    span = unknown + 1
    fst = determinise(_relabel(fst, _sounds(table, tying) + span * table[:, PHONE]))
    fst = replace(fst, labels=np.maximum(fst.labels, 0) % span)
    fst = minimise(_without_empty_arcs(fst))
    fst = _without_empty_arcs(add_phone_loops(fst, unknown, tying, MARKS))
    states, marks = np.divmod(np.arange(span) - 1, MARKS)
    return to_graph(fst, states, marks, network.words)[0]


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
    fst, table = add_hmms(add_context(network.arcs, network.finals, len(phones)), len(phones))
    fst = replace(fst, labels=np.maximum(fst.labels, 0))
    table = np.concatenate([np.full((1, MARK + 1), -1), table])
    graph, labels = to_graph(fst, np.zeros(len(table), np.int64), table[:, MARK], network.words)
    return graph, table[labels, :MARK].astype(np.int16)


def _check_size(grammar: WordAcceptor, lexicon: Pronunciations, limit: int) -> None:
    uses = Counter(word for arcs in grammar.arcs for word, _, _ in arcs if word)
    size = sum(n * len(way.phones) for word, n in uses.items() for way in lexicon.get(word, ()))
    if size > limit:
        raise GrammarError(
            f"Spelled out, the grammar has {size:,} phones, and the limit is {limit:,}. "
            "Use fewer phrases or pronunciations, or prune the language model."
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


def _without_empty_arcs(fst: Fst) -> Fst:
    for _ in range(BYPASS_ROUNDS):
        fst = fst.bypass_empty_arcs()
    return fst
