"""Fits all the weights of the match and the confidences, for a model with a network.

    python scripts/fit_match_weights.py MODEL CORPUS...

The speech must be by people that the model was not trained on, and of no test set. It gets the
trials that `export` gives a development set. New models start from such weights: see the trainer's
calibration/fitting.py. For `any`, write each corpus as PATH=LANGUAGE.
"""

import argparse
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from phonecat import GrammarError, Model
from phonecat.core.acoustics import Acoustics
from phonecat.core.pack import unpack
from phonecat.core.settings import Calibration
from phonecat.graph.for_model import GrammarCompiler
from phonecat.language.lexicon import Lexicon
from phonecat_trainer.calibration import fitting
from phonecat_trainer.calibration.settings import search_settings_of
from phonecat_trainer.calibration.trials import (
    IN_THE_GRAMMAR,
    Clip,
    Subject,
    Trial,
    TrialDecoder,
)
from phonecat_trainer.corpus import read_corpus
from phonecat_trainer.data.extract import read_utterance

SENTENCE_WEIGHT = 2  # then about 95% of right ones are accepted, and 20% with a word wrong
CLIPS_AT_ONCE = 40
SPEAKERS = 1000  # so many that the trials overrule the usual weights


def trials_of(
    folder: Path, acoustics: Acoustics, usual: Calibration, corpus: str, most: int
) -> Iterator[tuple[str, list[Trial]]]:
    path, _, language = corpus.partition("=")
    compiler = GrammarCompiler.open(folder, language or None)
    search = search_settings_of(folder)
    every, ways, clips = read_corpus(Path(path)).utterances, {}, []
    for place in np.random.default_rng(0).permutation(len(every))[:most]:
        try:
            ways |= compiler.pronouncer.lexicon_for(every[place].words)
        except GrammarError as error:
            print(f"left out: {error}")
            continue
        clips.append(Clip(every[place].words, read_utterance(every[place], acoustics.sample_rate)))
    subject = Subject(
        acoustics, compiler.tying, Lexicon(ways), compiler.silence_probability, search
    )
    sentences = [clip.words for clip in clips]
    with tempfile.TemporaryDirectory() as scratch:
        decoder = TrialDecoder(subject, usual, Path(scratch))
        for first in range(0, len(clips), CLIPS_AT_ONCE):
            yield from decoder.try_lists(clips[first : first + CLIPS_AT_ONCE]).items()
        yield "dictation", decoder.try_dictation(clips[::4], sentences, sentences[::4])


def fit(kinds: dict[str, list[Trial]], usual: Calibration, odds: float) -> None:
    dictated = kinds.pop("dictation")
    inside, outside = fitting.in_and_out(kinds)
    commands, sentences = (fitting.rightly_heard(kinds.get(each, [])) for each in IN_THE_GRAMMAR)
    cues = np.array([trial.match_cues for trial in commands + sentences + outside])
    right = np.arange(len(cues)) < len(cues) - len(outside)
    even = len(outside) / right.sum()
    counts = np.repeat(
        [even, SENTENCE_WEIGHT * even, 1], [*map(len, (commands, sentences, outside))]
    )
    match = fitting.fit_logistic(cues, right, counts, usual.match_weights)
    match[0] += np.log(odds)
    word = fitting.fit_words(inside + dictated, SPEAKERS, usual.word_weights)
    utterance = fitting.fit_utterances(inside + dictated, SPEAKERS, word, usual.utterance_weights)
    for name, weights in (("match", match), ("word", word), ("utterance", utterance)):
        print(f"{name}_weights={tuple(weights.round(2).tolist())}")
    for kind, trials in kinds.items():
        counted = fitting.rightly_heard(trials) if kind in IN_THE_GRAMMAR else trials
        own = np.array([trial.match_cues for trial in counted])
        new, old = (np.mean(own @ weights > 0) for weights in (match, usual.match_weights))
        print(f"{kind}: {new:.1%} of {len(own)} accepted, and {old:.1%} with the usual weights")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("corpora", nargs="+")
    parser.add_argument("--most", type=int, default=200, help="utterances of each corpus")
    parser.add_argument(
        "--odds", type=float, default=fitting.ODDS_WITH_NETWORK, help="of speech in the grammar"
    )
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # that words sound alike
    folder = Model(arguments.model).path
    acoustics = Acoustics(unpack((folder / "acoustics.pack").read_bytes()))
    usual = fitting.usual_calibration(acoustics.state_count, network=True)
    kinds: dict[str, list[Trial]] = {}
    for corpus in arguments.corpora:
        for kind, trials in trials_of(folder, acoustics, usual, corpus, arguments.most):
            kinds.setdefault(kind, []).extend(trials)
    print(f"{acoustics.state_count} states")
    fit(kinds, usual, arguments.odds)


if __name__ == "__main__":
    main()
