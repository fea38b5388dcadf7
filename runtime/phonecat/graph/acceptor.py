"""What may be said: a weighted acceptor of words."""

import math
from collections.abc import Container, Sequence
from dataclasses import dataclass, field

WordArc = tuple[str | None, float, int]  # word or None for an empty step, cost, target


@dataclass
class WordAcceptor:
    """State 0 is the start. Costs are -ln p. Empty steps form no cycle."""

    arcs: list[list[WordArc]] = field(default_factory=lambda: [[]])
    finals: dict[int, float] = field(default_factory=dict)

    def add_state(self) -> int:
        self.arcs.append([])
        return len(self.arcs) - 1

    def words(self) -> tuple[str, ...]:
        return tuple(sorted({word for arcs in self.arcs for word, _, _ in arcs if word}))

    def of_only(self, words: Container[str]) -> "WordAcceptor":
        arcs = [[arc for arc in own if arc[0] is None or arc[0] in words] for own in self.arcs]
        return WordAcceptor(arcs, self.finals)

    def without_dead_ends(self) -> "WordAcceptor":
        """Without the arcs into states that lead to no end."""
        entering: list[list[int]] = [[] for _ in self.arcs]
        for state, arcs in enumerate(self.arcs):
            for _, _, target in arcs:
                entering[target].append(state)
        waiting = [state for state, cost in self.finals.items() if cost < math.inf]
        alive = set(waiting)
        while waiting:
            fresh = set(entering[waiting.pop()]) - alive
            alive |= fresh
            waiting += fresh
        if len(alive) == len(self.arcs):
            return self
        return WordAcceptor([[a for a in arcs if a[2] in alive] for arcs in self.arcs], self.finals)

    def with_silence(self) -> "WordAcceptor":
        """The same sentences, and the empty one at no cost."""
        arcs = [[(word, cost, to + 1) for word, cost, to in arcs] for arcs in self.arcs]
        finals = {state + 1: cost for state, cost in self.finals.items()}
        return WordAcceptor([arcs[0], *arcs], {0: 0.0, **finals})


def transcript_grammar(words: Sequence[str]) -> WordAcceptor:
    arcs: list[list[WordArc]] = [[(word, 0.0, n + 1)] for n, word in enumerate(words)]
    return WordAcceptor([*arcs, []], {len(words): 0.0})


def cost_of(probability: float) -> float:
    return -math.log(probability) if probability > 0 else math.inf
