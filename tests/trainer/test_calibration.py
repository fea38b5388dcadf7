"""The regressions behind confidences, and the trials that they are fitted to."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from phonecat.graph import phrase_grammar
from phonecat_trainer.calibration.fitting import (
    ODDS_WITH_NETWORK,
    calibration_of,
    fit_logistic,
    fit_match,
    fit_words,
    usual_calibration,
)
from phonecat_trainer.calibration.trials import Clip, Subject, Trial, TrialDecoder, words_right
from phonecat_trainer.run import HeldOut, Run

TRUTH = np.array([1.0, 2.0, -0.5])


def draw(count):
    rng = np.random.default_rng(0)
    cues = np.column_stack([np.ones(count), rng.normal(0, 1, count), rng.normal(3, 2, count)])
    return cues, rng.random(count) < expit(cues @ TRUTH), np.ones(count)


def test_many_trials_overrule_the_usual_weights():
    assert np.allclose(fit_logistic(*draw(40000), [-20, 0, 3]), TRUTH, atol=0.1)


def test_a_few_trials_that_are_all_right_do_not_make_it_certain():
    cues, right, weights = draw(5)
    found = fit_logistic(cues, np.ones_like(right), weights, TRUTH)
    assert 0 < (cues @ (found - TRUTH)).mean() < 1


def test_a_cue_that_never_varies_keeps_its_usual_weight():
    cues, right, weights = draw(2000)
    cues[:, 2] = 4
    assert fit_logistic(cues, right, weights, [0, 0, 0.7])[2] == pytest.approx(0.7)


def test_words_are_right_by_their_alignment():
    assert list(words_right(["a", "b", "c", "d"], ["x", "a", "c", "e"]))[::3] == [False, False]
    assert list(words_right(["a", "b", "c"], ["a", "c"])) == [True, True]
    assert list(words_right([], ["a"])) == [False]


@pytest.fixture(scope="module")
def run(digit_run, unseen_digits):
    """The quick run, with takes that it has not heard as its held-out speech."""
    quick = Run.open(digit_run)
    listed = tuple(
        {"id": str(n), "audio": str(clip.path), "words": (clip.text,), "speaker": str(n % 8)}
        | {"start": 0.0, "end": None, "origin": "test"}
        for n, clip in enumerate(unseen_digits[:100])
    )
    return replace(quick, held=HeldOut(quick.system, listed))


def test_calibration_tells_fresh_digits_from_those_not_on_the_list(run, unseen_digits, tmp_path):
    calibration = calibration_of(run)
    assert calibration == calibration_of(run) != usual_calibration(run.tying.state_count)
    subject = Subject(run.acoustics, run.tying, run.lexicon, run.silence_probability, run.settings)
    decoder = TrialDecoder(subject, calibration, tmp_path)
    clips = [Clip((clip.text,), clip.samples()) for clip in unseen_digits[100:]]
    listed = sorted({clip.words for clip in clips})[:5]
    trials = [trial for trial in decoder.hear(phrase_grammar(listed), clips) if trial]
    weights = calibration.match_weights
    accepted = np.array([trial.match_cues[: len(weights)] @ weights > 0 for trial in trials])
    inside = np.array([trial.said in listed for trial in trials])
    assert accepted[inside].mean() > 0.85
    assert accepted[~inside].mean() < 0.35


def test_held_out_recordings_that_are_gone_get_a_warning(run, tmp_path):
    gone = tuple(each | {"audio": str(tmp_path / "gone.wav")} for each in run.held.utterances)
    with pytest.warns(UserWarning, match="not calibrated.*gone.wav"):
        calibration = calibration_of(replace(run, held=HeldOut(run.system, gone)))
    assert calibration == usual_calibration(run.tying.state_count)


def test_many_right_trials_of_two_voices_make_it_less_sure_than_those_of_many():
    usual = np.array(usual_calibration(100, network=True).word_weights)
    cues = np.array([[1, 4, 2, 0.5, 0.5, 3.8, 2.3, 0.5]])
    trials = [Trial(("a",), ("a",), cues, None, None)] * 3000
    few, many = (expit(cues @ fit_words(trials, speakers, usual)).item() for speakers in (2, 100))
    assert expit(cues @ usual).item() < few < 0.95 < 0.99 < many


def test_one_speaker_can_make_the_match_more_lenient_but_hardly_stricter():
    usual, rng = usual_calibration(300, network=True), np.random.default_rng(0)

    def trials(log_odds):
        cues = np.zeros((200, len(usual.match_weights)))
        cues[:, 0] = 1
        cues[:, 1] = (rng.normal(log_odds, 2, 200) - usual.match_weights[0]) / usual.match_weights[
            1
        ]
        return [Trial((), (), None, each, None) for each in cues]

    def boundary(middle):
        """Where the fit puts even odds, on the usual scale."""
        fitted = fit_match(trials(middle + 2), trials(middle - 2), 1, usual)
        return usual.match_weights[0] - usual.match_weights[1] * fitted[0] / fitted[1]

    low, high = np.array([-2, 2]) - np.log(ODDS_WITH_NETWORK)  # where the trials alone would put it
    assert boundary(-2) < low / 2 and 0 < boundary(2) < high / 2  # over half the way, and under
