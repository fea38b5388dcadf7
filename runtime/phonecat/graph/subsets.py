"""From the steps of a JSGF grammar to an acceptor of words with no empty steps."""

import heapq
import math
from collections.abc import Sequence

from phonecat.errors import GrammarError
from phonecat.graph.acceptor import WordAcceptor
from phonecat.graph.slots import FIRST, LAST, WORD, Step

MAX_WORK = 400_000  # steps looked at
MAX_ARCS = 100_000
Subset = tuple[tuple[int, float], ...]  # states, each with the cost that it still owes


def to_grammar(steps: Sequence[Sequence[Step]], source: str) -> WordAcceptor:
    """Deterministic where that stays small. Some weighted grammars have no deterministic form."""
    steps = _without_dead_ends(steps)
    size = sum(map(len, steps))
    grammar = _construct(steps, min(MAX_WORK, 10 * size + 1000), merge=True)
    grammar = grammar or _construct(steps, MAX_WORK, merge=False)
    if grammar is None:
        raise GrammarError(
            f"{source} expands to more than {MAX_ARCS:,} choices of a word. "
            "Use fewer optional parts in a row, or shorter lists."
        )
    if not grammar.arcs[0]:
        raise GrammarError(
            f"{source} allows no words. Give a public rule a way through that has a word, "
            "avoids <VOID> and comes to an end."
        )
    return grammar


def _without_dead_ends(steps: Sequence[Sequence[Step]]) -> list[list[Step]]:
    entering: list[list[int]] = [[] for _ in steps]
    for state, leaving in enumerate(steps):
        for step in leaving:
            entering[step[3]].append(state)
    alive, waiting = {LAST}, [LAST]
    while waiting:
        fresh = set(entering[waiting.pop()]) - alive
        alive |= fresh
        waiting += fresh
    return [[step for step in leaving if step[3] in alive] for leaving in steps]


def _construct(steps: list[list[Step]], work: int, *, merge: bool) -> WordAcceptor | None:
    """The weighted subset construction. Without `merge`, every subset is one state."""
    grammar, room = WordAcceptor(), MAX_ARCS
    subsets: list[Subset] = [((FIRST, 0.0),)]
    numbers = {subsets[0]: 0}
    for number, subset in enumerate(subsets):
        following: dict[str, dict[int, float]] = {}
        queue, seen = sorted((cost, state) for state, cost in subset), set()
        while queue:
            cost, state = heapq.heappop(queue)
            if state in seen:
                continue
            seen.add(state)
            if state == LAST:
                grammar.finals[number] = cost
            work -= len(steps[state])
            for kind, word, own_cost, target in steps[state]:
                if kind == WORD:
                    following.setdefault(word, {}).setdefault(target, math.inf)
                    following[word][target] = min(following[word][target], cost + own_cost)
                else:
                    heapq.heappush(queue, (cost + own_cost, target))
        for word, targets in following.items():
            members = sorted(targets.items())
            for group in [members] if merge else [[member] for member in members]:
                least = min(cost for _, cost in group)
                total = least - math.log(sum(math.exp(least - cost) for _, cost in group))
                subset = tuple((state, round(cost - total, 4)) for state, cost in group)
                if subset not in numbers:
                    numbers[subset] = grammar.add_state()
                    subsets.append(subset)
                grammar.arcs[number].append((word, total, numbers[subset]))
        room -= len(grammar.arcs[number])
        if work < 0 or room < 0:
            return None
    return grammar
