"""The words of a training set: their pronunciations and the sentences they were heard in."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from phonecat.core.graph import Graph
from phonecat.graph import compile_graph, estimate_ngram, ngram_grammar
from phonecat.graph.ngram import END, NGram
from phonecat.language.lexicon import Lexicon
from phonecat.language.phones import NOISE_WORD, Tying
from phonecat_trainer.data.extract import draw
from phonecat_trainer.engine.archive import stored

Words = tuple[str, ...]

_FOLDS = 3


@stored
@dataclass(frozen=True)
class Language:
    lexicon_json: str
    silence_probability: float
    sentences: tuple[tuple[str, ...], ...]  # sorted

    @property
    def lexicon(self) -> Lexicon:
        return Lexicon.from_json(self.lexicon_json)

    def graph(self, tying: Tying, order: int) -> Graph:
        """Of an n-gram on the sentences."""
        return self.compiled(estimate_ngram(map(without_noise, self.sentences), order), tying)

    def compiled(self, ngram: NGram, tying: Tying) -> Graph:
        lexicon = self.lexicon
        grammar = ngram_grammar(ngram, lexicon)
        return compile_graph(grammar, lexicon, tying, silence_probability=self.silence_probability)


def without_noise(words: Sequence[str]) -> Words:
    return tuple(word for word in words if word != NOISE_WORD)


def flat_ngram(sentences: Iterable[Words]) -> NGram:
    """Any run of their words, each as likely as the next."""
    words = sorted({END, *(word for each in sentences for word in without_noise(each))})
    return NGram({(word,): math.log(len(words)) for word in words}, {})


def fold_of(sentence: Words, folds: int) -> int:
    return draw(" ".join(without_noise(sentence))) % folds


def unseen_bigrams(training: Iterable[Words], held_out: Iterable[Words]) -> list[NGram]:
    """For each `fold_of` the held-out sentences, a bigram that has seen none of that fold.

    Where everyone reads the same prompts, a bigram of the other speakers knows each sentence by
    heart, and would be trusted far too much. A sentence of one word is a word, and stays.
    A word that only those sentences have is as rare as the rarest.
    """
    spoken = [words for words in map(without_noise, training) if words]
    singles, longer = [s for s in spoken if len(s) == 1], sorted({s for s in spoken if len(s) > 1})
    judged = [*map(without_noise, held_out)]
    leaked = set(longer).intersection(judged)
    folds, bigrams = _FOLDS if leaked else 1, []
    for fold in range(folds):
        kept = singles + [s for s in longer if s not in leaked or fold_of(s, folds) != fold]
        bigram = estimate_ngram(kept, 2) if kept else flat_ngram(spoken)
        rarest = max(
            cost for words, cost in bigram.costs.items() if len(words) == 1 and cost < math.inf
        )
        lost = {(word,): rarest for words in spoken + judged for word in words}
        bigrams.append(NGram(lost | bigram.costs, bigram.backoffs))
    return bigrams
