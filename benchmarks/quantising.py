"""Word errors with the 16-bit weights of a subspace model, and with its float64 ones."""

import argparse
from pathlib import Path

import numpy as np
from scipy.special import logsumexp

from phonecat.core.search import Decoder, NativeGraph
from phonecat.error_rates import word_errors
from phonecat.graph import compile_graph, ngram_grammar, read_arpa
from phonecat_trainer.arrays import Floats
from phonecat_trainer.corpus import read_corpus
from phonecat_trainer.data.extract import read_utterance
from phonecat_trainer.models.gmm import diagonal_form
from phonecat_trainer.models.quantise import LANES
from phonecat_trainer.models.subspace import SHORTLIST, SubspaceModel
from phonecat_trainer.models.ubm import log_normalisers
from phonecat_trainer.run import Run


class ExactScorer:
    def __init__(self, model: SubspaceModel) -> None:
        self.model, ubm = model, model.ubm
        self.diagonal = diagonal_form(np.ones(len(ubm.means)), ubm.means, ubm.variances)
        self.ubm_precisions = np.linalg.inv(ubm.covariances)
        self.ubm_constants = log_normalisers(ubm.covariances)
        self.precisions = np.linalg.inv(model.covariances)
        self.projections, self.normalisers = model.frame_projections(), model.normalisers().T

    def score(self, x: Floats) -> Floats:
        rough = self.diagonal[0] @ np.concatenate([x, x**2]) + self.diagonal[1]
        short = np.argsort(-rough)[:SHORTLIST]
        gaps = x - self.model.ubm.means[short]
        distances = np.einsum("ia,iab,ib->i", gaps, self.ubm_precisions[short], gaps)
        chosen = short[np.argsort(distances / 2 - self.ubm_constants[short])[:LANES]]
        terms = self.projections[chosen] @ x @ self.model.vectors.T + self.normalisers[chosen]
        terms -= (self.precisions[chosen] @ x @ x)[:, None] / 2
        return np.logaddexp.reduceat(logsumexp(terms, axis=0), self.model.bounds[:-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("run", "corpus", "lm"):
        parser.add_argument(name, type=Path)
    arguments = parser.parse_args()
    run = Run.open(arguments.run)
    grammar = ngram_grammar(read_arpa(arguments.lm), run.lexicon)
    graph = compile_graph(
        grammar, run.lexicon, run.tying, silence_probability=run.silence_probability
    )
    acoustics, exact = run.acoustics, ExactScorer(run.system.subspace)
    decoder = Decoder(acoustics, NativeGraph(graph), run.settings)
    rounded, unrounded = [], []
    for each in read_corpus(arguments.corpus).utterances:
        features = acoustics.features(
            acoustics.cepstra(read_utterance(each, acoustics.sample_rate))
        )
        scores = np.array([exact.score(frame) for frame in features.astype(float)], np.float32)
        rounded.append((each.words, decoder.decode(features)))
        unrounded.append((each.words, decoder.decode_scores(scores)))
    print(f"16-bit {word_errors(rounded).rate:.2%}, float64 {word_errors(unrounded).rate:.2%}")


if __name__ == "__main__":
    main()
