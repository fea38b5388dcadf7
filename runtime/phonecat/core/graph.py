"""The graph that the search walks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

NO_STATE = 0xFFFF
WORD_START = 1
PAUSE_START = 2


@dataclass(frozen=True, eq=False)
class Graph:
    """Nodes emit, and arcs carry words and costs (-ln p, unscaled).

    Node 0 is the start and emits nothing. An arc between two non-emitting nodes goes to a higher
    number. Every emitting node has an implicit self-loop; HMM transition costs are the search's.

    On any path the n-th word label belongs to the n-th WORD_START, though the label may come
    before or after it. A word ends at the next mark. Only emitting nodes are marked.
    """

    states: NDArray[np.uint16]  # (nodes,): the tied state, or NO_STATE
    marks: NDArray[np.uint8]  # (nodes,): 0, WORD_START or PAUSE_START; fires on entry by an arc
    finals: NDArray[np.float32]  # (nodes,): inf where a path may not end
    arc_starts: NDArray[np.uint32]  # (nodes + 1,)
    arc_targets: NDArray[np.uint32]  # (arcs,)
    arc_costs: NDArray[np.float32]  # (arcs,)
    arc_words: NDArray[np.uint32]  # (arcs,): 0 for none, else words[k - 1]
    words: tuple[str, ...]
