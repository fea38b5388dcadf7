"""The words of a training set: their pronunciations and the sentences they were heard in."""

from dataclasses import dataclass

from phonecat.core.graph import Graph
from phonecat.graph import compile_graph, estimate_ngram, ngram_grammar
from phonecat.language.lexicon import Lexicon
from phonecat.language.phones import NOISE_WORD, Tying
from phonecat_trainer.engine.archive import stored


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
        lexicon = self.lexicon
        spoken = [[word for word in words if word != NOISE_WORD] for words in self.sentences]
        grammar = ngram_grammar(estimate_ngram(spoken, order), lexicon)
        return compile_graph(grammar, lexicon, tying, silence_probability=self.silence_probability)
