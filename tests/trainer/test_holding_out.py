"""Settings are chosen on speech and sentences that the model and its bigram have not met."""

import math
from pathlib import Path

import pytest

from phonecat_trainer.corpus import Utterance
from phonecat_trainer.data.extract import Recording
from phonecat_trainer.data.split import hold_out
from phonecat_trainer.stages.language import fold_of, unseen_bigrams

PROMPTS = [("the", f"price{n}", f"of{n}", "today") for n in range(80)]
DIGITS = [(f"digit{n % 10}",) for n in range(80)]


def readings(speakers, sentences):
    return [
        Recording(
            Utterance(f"{who}-{n}", Path("a.wav"), words, str(who), 0, None, "test"),
            f"{who}-{n}",
            3,
        )
        for who in range(speakers)
        for n, words in enumerate(sentences)
    ]


def shared(parts, field):
    training, held = ({getattr(each.utterance, field) for each in part} for part in parts)
    assert held and len(parts[1]) < len(parts[0]) / 2
    return training & held


@pytest.mark.parametrize("speakers", [4, 7, 20])
def test_whole_speakers_are_held_out_where_there_are_enough(speakers):
    assert not shared(hold_out(readings(speakers, PROMPTS)), "speaker")


def test_among_few_speakers_every_reading_of_a_sentence_is_held_out():
    assert not shared(hold_out(readings(3, PROMPTS)), "words")


def test_no_word_of_a_short_list_is_taken_out_of_training():
    training, held = hold_out(readings(2, DIGITS))
    assert held and {each.utterance.words for each in training} == set(DIGITS)


def test_the_tuning_bigram_has_not_seen_a_prompt_that_others_read_too():
    bigrams = unseen_bigrams(PROMPTS * 9, PROMPTS)
    for sentence in PROMPTS:
        seen = [sentence[1:3] in bigram.costs for bigram in bigrams]
        assert seen == [fold != fold_of(sentence, len(bigrams)) for fold in range(len(bigrams))]
        assert all(bigram.cost(sentence[1:2], sentence[2]) < math.inf for bigram in bigrams)


def test_single_words_and_new_sentences_need_one_bigram():
    assert len(unseen_bigrams(PROMPTS[:70], PROMPTS[70:])) == 1
    (bigram,) = unseen_bigrams(DIGITS, DIGITS[:10])
    assert bigram.cost(("<s>",), "digit3") == pytest.approx(math.log(10), abs=0.3)
