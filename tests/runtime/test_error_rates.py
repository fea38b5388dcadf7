import random

import jiwer
import numpy as np
import pytest

from phonecat.error_rates import character_errors, word_errors


def random_pairs(seed, count=200):
    rng = random.Random(seed)
    words = ["one", "two", "ten", "प्याज", "आलू", "a"]
    return [
        (rng.choices(words, k=rng.randint(1, 8)), rng.choices(words, k=rng.randint(0, 8)))
        for _ in range(count)
    ]


@pytest.mark.parametrize("seed", range(3))
def test_rates_match_jiwer(seed):
    pairs = random_pairs(seed)
    said, heard = ([" ".join(words) for words in side] for side in zip(*pairs, strict=True))
    ours, theirs = word_errors(pairs), jiwer.process_words(said, heard)
    assert ours.rate == pytest.approx(theirs.wer)
    assert ours.deletions - ours.insertions == theirs.deletions - theirs.insertions
    assert ours.substitutions + ours.deletions + ours.insertions == ours.errors.sum()
    assert character_errors(pairs).rate == pytest.approx(jiwer.cer(said, heard))


def test_confusions_name_what_was_said_and_heard():
    errors = word_errors([(["b", "c"], ["d", "c"]), (["a", "e"], ["e"]), (["k"], ["k", "oh"])])
    assert errors.confusions == {("b", "d"): 1, ("a", ""): 1, ("", "oh"): 1}
    assert (errors.substitutions, errors.deletions, errors.insertions) == (1, 1, 1)


def test_case_and_noise_tags_are_not_errors():
    assert word_errors([(["Yes", "[noise]", "no"], ["YES", "NO"])]).rate == 0


def test_interval_agrees_with_the_binomial_one():
    errors = word_errors([(["a"], ["b" if n % 5 == 0 else "a"]) for n in range(1000)])
    half_width = 1.96 * np.sqrt(0.2 * 0.8 / 1000)
    assert errors.interval() == pytest.approx((0.2 - half_width, 0.2 + half_width), abs=0.003)


def test_pairing_shows_a_gain_that_separate_intervals_hide():
    worse = word_errors([(["a"], ["b" if n < 210 else "a"]) for n in range(1000)])
    better = word_errors([(["a"], ["b" if n < 200 else "a"]) for n in range(1000)])
    assert better.interval()[1] > worse.interval()[0]
    low, high = better.gain_interval(worse)
    assert 0 < low < 0.01 < high


def test_no_utterances_are_no_errors():
    assert (word_errors([]).rate, word_errors([]).interval()) == (0, (0, 0))
