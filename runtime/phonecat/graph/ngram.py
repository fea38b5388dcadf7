"""Back-off language models: estimating one from sentences, and turning one into a grammar."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from phonecat.errors import GrammarError
from phonecat.graph.acceptor import WordAcceptor, cost_of
from phonecat.language import kneser_ney
from phonecat.language.phones import NOISE_WORD

if TYPE_CHECKING:
    from phonecat.language.lexicon import Lexicon

START, END, UNKNOWN = "<s>", "</s>", "<unk>"
NOT_WORDS = frozenset({START, END, UNKNOWN, NOISE_WORD})
Words = tuple[str, ...]


@dataclass(frozen=True)
class NGram:
    """Costs are -ln p. A history with no entry in `backoffs` backs off for free."""

    costs: dict[Words, float]
    backoffs: dict[Words, float]

    @property
    def order(self) -> int:
        return max(map(len, self.costs))

    def words(self) -> list[str]:
        return sorted({words[-1] for words in self.costs} - NOT_WORDS)

    def cost(self, history: Words, word: str) -> float:
        spent = 0.0
        for start in range(len(history) + 1):
            if (*history[start:], word) in self.costs:
                return spent + self.costs[(*history[start:], word)]
            spent += self.backoffs.get(history[start:], 0.0)
        return math.inf


def estimate_ngram(sentences: Iterable[Sequence[str]], order: int) -> NGram:
    """A Kneser-Ney model of the words. Noise tags are left out: the graph allows noise anyway."""
    spoken = [[word for word in words if word not in NOT_WORDS] for words in sentences]
    names = [START, END, *sorted({word for words in spoken for word in words})]
    if len(names) == kneser_ney.FIRST_TOKEN or order < 1:
        raise GrammarError("A language model needs at least one word and an order of 1 or more.")
    numbers = {word: number for number, word in enumerate(names)}
    tokens = np.array([numbers[word] for words in spoken if words for word in (START, *words, END)])
    model = NGram({}, {})
    histories: list[Words] = [()]
    for level in kneser_ney.estimate(tokens, len(names), order):
        for history, share in zip(histories, level.backoffs.tolist(), strict=True):
            if history and share < 1:
                model.backoffs[history] = cost_of(share)
        histories = [
            (*histories[key // len(names)], names[key % len(names)]) for key in level.keys.tolist()
        ]
        model.costs.update(zip(histories, map(cost_of, level.probabilities.tolist()), strict=True))
    return model


def ngram_grammar(
    ngram: NGram, vocabulary: "Lexicon | Callable[[str], str | None]"
) -> WordAcceptor:
    """A state for each history, and an empty step for each back-off.

    `vocabulary` gives a word's spelling in the lexicon. The words it lacks are left out.
    """
    find = vocabulary if callable(vocabulary) else vocabulary.find
    spellings = {word: found for word in ngram.words() if (found := find(word))}
    spellings = {word: found for word, found in spellings.items() if found != NOISE_WORD}
    if not spellings:
        raise GrammarError(
            f"None of the language model's words ({', '.join(ngram.words()[:5])}...) is in the "
            "lexicon. Check that both are for the same language and script."
        )
    following: dict[Words, list[tuple[str, float]]] = {(): []}
    for words, cost in ngram.costs.items():
        if cost < math.inf and (words[-1] in spellings or words[-1] == END):
            following.setdefault(words[:-1], []).append((words[-1], cost))
    longest = ngram.order - 1
    grammar, histories = WordAcceptor([]), list[Words]()
    states: dict[Words, int] = {}

    def enter(history: Words) -> tuple[float, int]:
        """A history that nothing follows needs no state: it backs off at once."""
        spent = 0.0
        while history not in following:
            spent += ngram.backoffs.get(history, 0.0)
            history = history[1:]
        if history not in states:
            states[history] = grammar.add_state()
            histories.append(history)
        return spent, states[history]

    enter((START,))
    for state, history in enumerate(histories):
        for word, cost in sorted(following[history]):
            if word == END:
                grammar.finals[state] = cost
                continue
            said = (*history, word)
            spent, target = enter(said[max(len(said) - longest, 0) :])
            if spent < math.inf:
                grammar.arcs[state].append((spellings[word], cost + spent, target))
        if history:
            spent, target = enter(history[1:])
            spent += ngram.backoffs.get(history, 0.0)
            if spent < math.inf:
                grammar.arcs[state].append((None, spent, target))
    if not grammar.finals:  # a model with no </s> may end anywhere
        grammar.finals = dict.fromkeys(range(len(histories)), 0.0)
    return grammar
