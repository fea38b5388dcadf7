"""What helps a few minutes of speech: the lent network's first alignment, and splicing."""

from itertools import groupby, pairwise

import numpy as np
import pytest

from phonecat_trainer.data.band_powers import Sound
from phonecat_trainer.data.mixing import Mixing
from phonecat_trainer.data.splicing import Splicer
from phonecat_trainer.models.phone_likeness import Heard, learn_likeness, place
from phonecat_trainer.pipeline.plan import for_scarce_speech, scarcity
from phonecat_trainer.stages.network import NetworkPlan

THEIRS = np.array([0, 5, 2, 7, 1, 3, 3])  # the phone that each of ours is heard as


def utterance(rng):
    phones = rng.integers(1, len(THEIRS), 12)
    truth = np.repeat([0, *phones, 0], [rng.integers(60), *rng.integers(5, 12, 12), 30])
    logits = rng.normal(size=(len(truth), 9)) + 5 * np.eye(9)[THEIRS[truth]]
    return Heard(phones, np.exp(logits) / np.exp(logits).sum(axis=1, keepdims=True)), truth


def test_the_likeness_and_the_alignment_are_found_from_transcripts_alone():
    rng = np.random.default_rng(0)
    heard, truths = zip(*(utterance(rng) for _ in range(40)), strict=True)
    likeness, placings, _ = learn_likeness(heard, len(THEIRS))
    assert likeness.argmax(axis=1).tolist() == THEIRS.tolist()
    found = np.concatenate([each.phones for each in placings])
    assert (THEIRS[found] == THEIRS[np.concatenate(truths)]).mean() > 0.97


def test_a_lender_that_confuses_the_phones_gives_less_information():
    rng = np.random.default_rng(0)
    heard = [utterance(rng)[0] for _ in range(20)]
    merged = np.eye(3)[[0, 1, 1, 1, 1, 2, 2, 2, 2]]
    confused = [Heard(each.phones, each.posteriors @ merged) for each in heard]
    clear, blurred = (learn_likeness(each, len(THEIRS)).information for each in (heard, confused))
    assert 0 < blurred < clear < np.log(len(THEIRS))


def test_a_phone_passes_through_its_states_and_a_pause_may_part_two():
    truth = np.repeat([0, 1, 0, 2], [4, 3, 20, 3])
    placed = place([1, 2], np.eye(3)[truth] + 1e-9)
    assert placed.phones.tolist() == truth.tolist()
    assert placed.states[truth > 0].tolist() == [0, 1, 2, 0, 1, 2]
    np.testing.assert_allclose(placed.occupancies, np.eye(3)[truth], atol=1e-5)


@pytest.mark.parametrize("frames", [0, 5])
def test_phones_that_cannot_fit_are_not_placed(frames):
    assert place([1, 2], np.ones((frames, 3))) is None


def test_a_transcript_with_no_phones_is_all_pause():
    assert not place([], np.ones((9, 3))).phones.any()


def test_splicing_makes_new_runs_out_of_pairs_that_were_said():
    rng, sentences = np.random.default_rng(0), [(1, 2, 3, 4), (5, 2, 6, 3, 7)]
    roots = np.array([(0, 0), *((phone, state) for phone in range(1, 8) for state in range(3))])
    sounds = []
    for phones in sentences:
        labels = np.repeat([0, *(3 * p - 2 + state for p in phones for state in range(3)), 0], 4)
        sounds.append(Sound(labels[:, None] * np.ones(40), labels, labels[:, None] * np.ones(2)))
    said, found = {pair for each in sentences for pair in pairwise((0, *each, 0))}, set()
    for _ in range(60):
        powers, labels, pitch = Splicer(sounds, roots).spliced(0, 0.4, rng)
        assert (powers[:, 0] == labels).all() and (pitch[:, 0] == labels).all()
        assert {len(list(run)) for _, run in groupby(labels)} == {4}
        found.add(phones := tuple(phone for phone, _ in groupby(roots[labels, 0].tolist())))
        assert set(pairwise(phones)) <= said
    assert len(found) == 4


def test_on_scarce_speech_a_borrowed_network_stops_early_and_a_blank_one_goes_on():
    usual = NetworkPlan(10, 1000, 100, 1e-3, 0.1, Mixing())
    borrowed, blank = (for_scarce_speech(usual, 1, each) for each in (True, False))
    assert borrowed.epochs < usual.epochs < blank.epochs
    assert borrowed.mixing.splicing == 0 < blank.mixing.splicing
    assert for_scarce_speech(usual, 0, True) == for_scarce_speech(usual, 0, False) == usual


def test_only_a_little_speech_with_many_words_is_scarce():
    varied, digits = [(f"word{n}", "the") for n in range(200)], [(str(n % 10),) for n in range(200)]
    assert [scarcity(0.2, varied), scarcity(1, varied), scarcity(0.2, digits)] == [1, 0, 0]
