"""Corpora as people have them: found, read, checked and made ready for training."""

from phonecat_trainer.corpus.layouts import read_corpus
from phonecat_trainer.corpus.preparation import Prepared, check_corpus, prepare
from phonecat_trainer.corpus.types import AudioFacts, Corpus, CorpusError, Utterance

__all__ = [
    "AudioFacts",
    "Corpus",
    "CorpusError",
    "Prepared",
    "Utterance",
    "check_corpus",
    "prepare",
    "read_corpus",
]
