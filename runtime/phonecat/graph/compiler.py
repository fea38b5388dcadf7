"""The one compiler: words, then phones, then triphones, then HMM states, then nodes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from phonecat.graph.context import MARK, add_context, add_hmms
from phonecat.graph.grammar import transcript_grammar
from phonecat.graph.nodes import to_graph
from phonecat.graph.pronounce import PhoneNetwork, Pronunciations
from phonecat.graph.types import Graph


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
    table = np.concatenate([np.full((1, MARK + 1), -1), table])
    graph, labels = to_graph(fst, np.zeros(len(table), np.int64), table[:, MARK], network.words)
    return graph, table[labels, :MARK].astype(np.int16)
