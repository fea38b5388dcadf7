"""Fitting confidences and rejection to speech that was held out of training.

Each is a logistic regression on the cues of libphonecat's confidence.h. A held-out slice is often
one or two speakers, too few to fit alone, so the weights start from usual values and move as far
as the evidence warrants. docs/confidence.md says where those come from.
"""

import math
import tempfile
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit

from phonecat.audio import read_audio
from phonecat.core.acoustics import STEP_FRAMES
from phonecat.core.settings import Calibration
from phonecat.errors import AudioError
from phonecat_trainer.calibration.trials import (
    IN_THE_GRAMMAR,
    Clip,
    Subject,
    Trial,
    TrialDecoder,
    words_right,
)
from phonecat_trainer.run import Run
from phonecat_trainer.stages.language import without_noise

Vector = NDArray[np.float64]

# The usual weights take misfits relative to that of speech outside the grammar.
_WORD_MISFIT, _MATCH_MISFIT = 4, 1  # places among the cues
_USUAL_WORD = (3.4, 0.32, 0.56, -0.12, -0.68, -0.71, -0.54, 0.0)
_USUAL_MATCH = (-2.7, -6.0)
_USUAL_UTTERANCE = (-0.7, 0.85, 0.27, 0.0)

# With a network they depend on its number of states, smoothly between these rows. A small network
# knows few words and hears any speech as one of them. So the densities have a say, and a word that
# is short or hurried says more against it. scripts/fit_match_weights.py gives the match's.
_STATES = (100, 300, 1000)
_MATCH_BY_STATES = (
    (20.0, -11.7, -8.0, -14.9, -16.3, 1.1, -0.4, -1.1, 1.5),
    (22.8, -11.4, -8.4, -9.0, -7.6, -1.1, -1.1, -1.0, 1.4),
    (15.3, -8.7, -9.5, -6.9, -8.3, 0.1, -0.2, -0.3, 1.2),
)
_RIVALS_BY_STATES = (0.35, 0.18, 0.0)
_WORD_BIAS_BY_STATES = (1.53, 1.63, 1.73)
_NETWORK_WORD = (0.46, 0.0, -0.31, -1.06, -0.17, -0.21, -1.2)  # after the bias
_NETWORK_UTTERANCE = (-0.77, 0.87, 0.24, 0.07)
_STATE_WEIGHT, _NETWORK_BORROWED_FRAMES = 2.0, 48.0

# How much commoner speech in the grammar is taken to be than other speech. A wrong action costs
# more than asking again, but without a network even odds would reject much that is right.
_ODDS_OF_GRAMMAR, ODDS_WITH_NETWORK = 2.5, 0.5
# How many independent trials one speaker's are worth, of the match and of the confidences.
_MATCHES_A_SPEAKER, _CONFIDENCES_A_SPEAKER = 3, 30
# Held-out speech may be by the training's own speakers, who fit better than strangers will. So it
# is weak evidence for being stricter, but if even it is rejected, that counts so many times more.
_TRUST_IN_REJECTIONS = 10
_UNLABELLED_SPEAKERS = 3
_LEAST_TRIALS = 20
_MOST_SECONDS = 300
_LONGEST_SECONDS = 60
_FLOOR = 1e-5  # confidence.c's least probability


def fit_logistic(cues: ArrayLike, right: ArrayLike, weights: ArrayLike, usual: ArrayLike) -> Vector:
    """The most probable coefficients. Cue 0 is the constant 1.

    The prior is Gaussian about `usual`: the log-odds at the mean cues, and the effect of each cue's
    standard deviation, may each stray by about a half.
    """
    x, y, w, start = (np.asarray(each, np.float64) for each in (cues, right, weights, usual))
    mean = x.mean(axis=0)
    # The floor holds a cue that did not vary in the trials to its usual coefficient.
    precision = 4 * (np.outer(mean, mean) + np.diag([0, *np.maximum(x.var(axis=0)[1:], 0.25)]))

    def loss(b: Vector) -> float:
        odds = x @ b
        return float(
            w @ (np.logaddexp(0, odds) - y * odds) + (b - start) @ precision @ (b - start) / 2
        )

    found = start
    for _ in range(50):
        p = expit(x @ found)
        gradient = x.T @ (w * (p - y)) + precision @ (found - start)
        step = np.linalg.solve((x.T * (w * p * (1 - p))) @ x + precision, gradient)
        while loss(found - step) > loss(found) + 1e-9:
            step /= 2
        found = found - step
    return found


def _about(usual: Sequence[float], misfit: int, outside: float) -> tuple[float, ...]:
    return (usual[0] - usual[misfit] * outside, *usual[1:])


def usual_calibration(states: int, network: bool = False) -> Calibration:
    if network:

        def at_size(values: Sequence[float]) -> float:
            return round(float(np.interp(math.log(states), np.log(_STATES), values)), 4)

        return Calibration(
            garbage_period=STEP_FRAMES,
            word_weights=(at_size(_WORD_BIAS_BY_STATES), *_NETWORK_WORD),
            match_weights=tuple(map(at_size, zip(*_MATCH_BY_STATES, strict=True))),
            utterance_weights=_NETWORK_UTTERANCE,
            borrowed_frames=_NETWORK_BORROWED_FRAMES,
            state_weight=_STATE_WEIGHT,
            rivals_share=at_size(_RIVALS_BY_STATES),
        )
    # The median log misfit of speech outside the grammar. More states make a better garbage model.
    outside = 0.45 + 0.29 * math.log(states)
    return Calibration(
        garbage_period=2 if states <= 200 else 4,  # it scores every state, so large models wait
        word_weights=_about(_USUAL_WORD, _WORD_MISFIT, outside),
        match_weights=_about(_USUAL_MATCH, _MATCH_MISFIT, outside),
        utterance_weights=_USUAL_UTTERANCE,
    )


def _rounded(weights: Vector) -> tuple[float, ...]:
    return tuple(weights.round(4).tolist())


def in_and_out(kinds: Mapping[str, list[Trial]]) -> tuple[list[Trial], list[Trial]]:
    """The trials that are in the grammar, and the others."""
    inside = [trial for kind in kinds if kind in IN_THE_GRAMMAR for trial in kinds[kind]]
    return inside, [trial for kind in kinds if kind not in IN_THE_GRAMMAR for trial in kinds[kind]]


def rightly_heard(trials: Sequence[Trial]) -> list[Trial]:
    """The match gains nothing by accepting the others."""
    return [trial for trial in trials if trial.heard == trial.said]


def fit_match(
    inside: Sequence[Trial], outside: Sequence[Trial], speakers: int, usual: Calibration
) -> Vector:
    """The cues keep their usual proportions, which took more kinds of speech than a corpus has."""
    odds = ODDS_WITH_NETWORK if usual.state_weight else _ODDS_OF_GRAMMAR
    worth = min(_MATCHES_A_SPEAKER * speakers, len(outside))
    weights = worth * np.repeat([odds / len(inside), 1 / len(outside)], [len(inside), len(outside)])
    start = np.array(usual.match_weights)
    sums = np.array([trial.match_cues[: len(start)] @ start for trial in (*inside, *outside)])
    cues = np.column_stack([np.ones(len(sums)), sums])
    right = np.arange(len(cues)) < len(inside)
    if usual.state_weight and weights @ (right - expit(sums)) > 0:
        weights *= _TRUST_IN_REJECTIONS
    shift, scale = fit_logistic(cues, right, weights, (0, 1))
    fitted: Vector = scale * start
    fitted[0] += shift
    return fitted


def _worth(trials: Sequence[Trial], speakers: int) -> float:
    """Of each. Many trials of a few voices say little about another, or about another room."""
    return min(_CONFIDENCES_A_SPEAKER * speakers / len(trials), 1)


def fit_words(trials: Sequence[Trial], speakers: int, usual: Sequence[float]) -> Vector:
    right = np.concatenate([words_right(trial.said, trial.heard) for trial in trials])
    cues = np.concatenate([trial.word_cues for trial in trials])
    return fit_logistic(cues, right, np.full(len(right), _worth(trials, speakers)), usual)


def fit_utterances(
    trials: Sequence[Trial], speakers: int, word: Vector, usual: Sequence[float]
) -> Vector:
    cues = np.array([trial.utterance_cues for trial in trials])
    all_right = np.array([expit(trial.word_cues @ word).prod() for trial in trials])
    cues[:, 1] = np.log((all_right + _FLOOR) / (1 - all_right + _FLOOR))
    right = [trial.said == trial.heard for trial in trials]
    return fit_logistic(cues, right, np.full(len(right), _worth(trials, speakers)), usual)


def _read_held_out(run: Run, rate: int) -> tuple[list[Clip], int]:
    """A seeded sample of the slice, and how many people speak in them."""
    utterances = run.held_out
    clips, speakers, seconds = [], set(), 0.0
    for place in np.random.default_rng(0).permutation(len(utterances)):
        each = utterances[place]
        span = {"start": each.start, "end": each.end, "channel": each.channel}
        samples = read_audio(each.audio, rate, **span, warn=lambda _: None).samples
        words = without_noise(each.words)
        if words and len(samples) < _LONGEST_SECONDS * rate:
            clips.append(Clip(words, samples))
            speakers.add(each.speaker)
            if (seconds := seconds + len(samples) / rate) > _MOST_SECONDS:
                break
    return clips, _UNLABELLED_SPEAKERS if None in speakers else len(speakers)


def calibration_of(run: Run) -> Calibration:
    """Usual values if the run held nothing out, or its recordings are no longer there."""
    usual = usual_calibration(run.tying.state_count, run.system.network is not None)
    acoustics = run.held_out_acoustics
    if run.held is None or acoustics is None:
        return usual
    try:
        clips, speakers = _read_held_out(run, acoustics.sample_rate)
    except AudioError as error:
        warnings.warn(
            f"confidences are not calibrated, because held-out speech cannot be read: {error}",
            stacklevel=2,
        )
        return usual
    parts = (run.held.system.tying, run.lexicon, run.silence_probability, run.settings)
    held_out = [each.words for each in run.held_out]
    training = Counter(run.transcripts) - Counter(held_out)
    with tempfile.TemporaryDirectory() as scratch:
        decoder = TrialDecoder(Subject(acoustics, *parts), usual, Path(scratch))
        inside, outside = in_and_out(decoder.try_lists(clips))
        dictated = decoder.try_dictation(clips, [*training.elements()], held_out)
    if min(len(right := rightly_heard(inside)), len(outside)) < _LEAST_TRIALS:
        return usual
    word = fit_words(inside + dictated, speakers, usual.word_weights)
    return replace(
        usual,
        word_weights=_rounded(word),
        match_weights=_rounded(fit_match(right, outside, speakers, usual)),
        utterance_weights=_rounded(
            fit_utterances(inside + dictated, speakers, word, usual.utterance_weights)
        ),
    )
