"""Making a back-off language model smaller, by dropping the n-grams that say the least."""

import math
from collections.abc import Mapping

import numpy as np

from phonecat.core.arrays import Floats
from phonecat.graph.acceptor import cost_of
from phonecat.graph.ngram import END, START, NGram, Words

_NO_ROOM = 1e-6  # less probability than this is left only in a model that does not sum to one


def prune_ngram(ngram: NGram, sizes: Mapping[str, int], budget: int) -> NGram:
    """The model whose n-grams' last words have sizes that add up to `budget` at most.

    Every unigram stays, whatever the budget. A longer n-gram with a word outside `sizes` goes.
    """
    sizes = {**sizes, END: 0}
    known = {*sizes, START}
    longer = [w for w in ngram.costs if len(w) > 1 and w[-1] in sizes and known.issuperset(w)]
    longer.sort(key=len)
    worth = _worth(ngram, longer, sizes)
    ranking = np.argsort(-worth, kind="stable")  # of equals, the history comes first
    spent = np.fromiter((sizes[words[-1]] for words in longer), np.int64)[ranking].cumsum()
    unigrams = {words: cost for words, cost in ngram.costs.items() if len(words) == 1}
    room = budget - sum(sizes.get(word, 0) for (word,) in unigrams)
    kept = np.sort(ranking[: spent.searchsorted(room, side="right")])
    costs = unigrams | {longer[n]: ngram.costs[longer[n]] for n in kept.tolist()}
    return _with_backoffs(costs, ngram)


def _worth(ngram: NGram, longer: list[Words], sizes: Mapping[str, int]) -> Floats:
    """How often each is met, times the change in its cost were it dropped, for its size.

    This is Seymore and Rosenfeld's weighted difference. A history is worth as much as the best
    n-gram that needs it.
    """
    worth: dict[Words, float] = {}
    for words in longer:
        history, word, cost = words[:-1], words[-1], ngram.costs[words]
        without = ngram.backoffs.get(history, 0.0) + ngram.cost(history[1:], word)
        # A sentence starts as often as one ends.
        met = ngram.costs.get((END,), 0.0) if words[0] == START else ngram.cost((), words[0])
        met += sum(ngram.cost(words[:at], words[at]) for at in range(1, len(history)))
        change = min(abs(without - cost), -math.log(_NO_ROOM)) if without != cost else 0.0
        worth[words] = math.exp(-met - min(cost, without)) * change / max(sizes[word], 1)
    for words in reversed(longer):
        if words[:-1] in worth:
            worth[words[:-1]] = max(worth[words[:-1]], worth[words])
    return np.fromiter(worth.values(), float)


def _with_backoffs(costs: dict[Words, float], whole: NGram) -> NGram:
    """Each history hands the probability of what it lost to its back-off."""
    pruned = NGram(costs, {})
    for length in range(1, whole.order):
        # For each history: what it lost, and the shorter history's share of the words that it
        # had, and that it has now.
        sums: dict[Words, list[float]] = {}
        for words, cost in whole.costs.items():
            if len(words) == length + 1 and (history := words[:-1]) in costs:
                totals = sums.setdefault(history, [0.0, 0.0, 0.0])
                totals[1] += math.exp(-whole.cost(history[1:], words[-1]))
                if words in costs:
                    totals[2] += math.exp(-pruned.cost(history[1:], words[-1]))
                else:
                    totals[0] += math.exp(-cost)
        for history in (words for words in costs if len(words) == length):
            lost, had, has = sums.get(history, (0.0, 0.0, 0.0))
            backoff = whole.backoffs.get(history, 0.0)
            if min(1 - had, 1 - has) > _NO_ROOM:
                backoff = cost_of((lost + math.exp(-backoff) * (1 - had)) / (1 - has))
            elif lost:
                backoff = min(backoff, cost_of(lost / max(1 - has, lost)))
            if backoff:
                pruned.backoffs[history] = backoff
    return pruned
