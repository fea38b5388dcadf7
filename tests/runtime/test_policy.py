"""The policy for endpoints and rejection, on made-up scores and levels. There is no audio.

A script is pauses in seconds, and words of the toy language with their level in dB: "abc@-20".
A word that ends in ? fits its states badly, as speech outside the grammar does.
"""

from dataclasses import replace

import numpy as np
import pytest
from made_up_scores import NOISE_DB, STATE_FRAMES, decode_frames, fitting, labels
from toy_language import CALIBRATION, PITCHES, write_model

from phonecat.core import lib
from phonecat.core.settings import SearchSettings, pack_settings
from phonecat.core.stream import Handle, load
from phonecat.language.phones import PHONE_STATES, SILENCE_STATES
from phonecat.results import in_hindsight, join_results
from phonecat_trainer.calibration.settings import POLICY

WORD_SECONDS = 3 * PHONE_STATES * STATE_FRAMES / 100


def frames_of(script):
    """Each frame's state, level and misfit."""
    for item in script.split():
        if "@" not in item:
            yield from [(0, NOISE_DB, 0)] * round(100 * float(item))
            continue
        word, level = item.split("@")
        for phone in word.rstrip("?"):
            first = SILENCE_STATES + PHONE_STATES * list(PITCHES).index(phone)
            for state in np.repeat(range(first, first + PHONE_STATES), STATE_FRAMES):
                yield state, float(level), 15 * word.endswith("?")


def decode(model, script, every_voice=False):
    states, levels, misfits = map(np.array, zip(*frames_of(script), strict=True))
    trailing = np.where(fitting(states), misfits[:, None], 20)
    return decode_frames(model, states, levels, trailing, states > 0, every_voice)


def open_model(folder, policy=POLICY):
    write_model(folder)
    (folder / "settings.pack").write_bytes(pack_settings(SearchSettings(), CALIBRATION, policy))
    return Handle(load("pc_model", lib.pc_model_open, bytes(folder)), lib.pc_model_free)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return open_model(tmp_path_factory.mktemp("policy"))


@pytest.mark.parametrize(
    ("second", "rejection"),
    [
        ("cad@0", None),
        ("cad@-10", None),
        ("cad@-20", "background"),
        ("cad?@-3", "out_of_grammar"),
        ("cad?@-10", "background"),
    ],
)
def test_a_voice_after_the_speakers_is_judged_by_its_level_and_its_match(model, second, rejection):
    results = decode(model, f"0.3 abc@0 1.5 {second} 1")
    assert labels(results) == [("abc", None), ("cad", rejection)]
    assert results[1].start == pytest.approx(1.8 + WORD_SECONDS, abs=0.02)


def test_being_faint_lowers_neither_match_nor_confidence(model):
    loud, faint = decode(model, "0.3 abc@0 1.5 abc@-20 1")
    assert faint.match == pytest.approx(loud.match, abs=1e-3) and faint.confidence > 0.5


@pytest.mark.parametrize("talk", ["abc@-20 cad@-20", "abc?@-9 cad?@-9"])
@pytest.mark.parametrize("gap", [0.4, 0.6])
def test_a_louder_voice_ends_the_talk_before_it_which_keeps_its_words(model, talk, gap):
    faint, loud = decode(model, f"0.3 {talk} {gap} dba@0 1")
    assert labels([faint, loud]) == [("abc cad", "background"), ("dba", None)]
    assert faint.ending == "louder_voice"
    starts = [word.start - 0.3 for word in (*faint.words, *loud.words)]
    assert starts == pytest.approx([0, WORD_SECONDS, 2 * WORD_SECONDS + gap], abs=0.02)


def test_a_speaker_who_raises_their_voice_a_little_goes_on(model):
    assert labels(decode(model, "0.3 abc@-9 cad@-9 0.4 dba@0 1")) == [("abc cad dba", None)]


def test_a_soft_word_that_runs_into_the_loud_voice_is_that_voices_own(model):
    assert labels(decode(model, "0.3 abc@-20 dba@0 1")) == [("abc dba", None)]


def test_no_word_is_lost_whatever_the_levels_and_pauses(model):
    rng = np.random.default_rng(0)
    for _ in range(60):
        words = rng.choice(["abc", "cad", "dba"], 6).tolist()
        script = " ".join(
            f"{rng.choice([0, 0.1, 0.3, 0.7, 0.9, 2])} {word}@{-rng.integers(35)}" for word in words
        )
        for every_voice in (False, True):
            results = decode(model, f"{script} 0.2", every_voice)
            assert [word.word for result in results for word in result.words] == words, script
            assert not (every_voice and any(result.rejected for result in results)), script


def test_the_speakers_level_is_forgotten_in_time(model):
    assert labels(decode(model, "abc@0 2 cad@-20 15 dba@-20 1")) == [
        ("abc", None),
        ("cad", "background"),
        ("dba", None),
    ]


def test_rejected_talk_before_the_speaker_is_background_in_hindsight(model):
    script = "bdc?@0 1.5 abc?@-20 1.5 abd@-20 1.5 cad?@-20 1.5 dba@0 1"
    results = decode(model, script)
    assert [result.background_since for result in results] == [*[None] * 4, results[1].start]
    assert [result.rejection for result in in_hindsight(results)] == [
        "out_of_grammar",
        "background",
        None,  # what has been accepted stays so
        "background",
        None,
    ]
    whole = join_results(results)
    assert whole.text == "bdc abd dba" and [each.text for each in whole.set_aside] == ["abc", "cad"]
    assert join_results(decode(model, script, every_voice=True)).text == "bdc abc abd cad dba"


def test_the_margins_are_the_models(tmp_path):
    lenient = open_model(tmp_path, replace(POLICY, background_db=25))
    assert labels(decode(lenient, "abc@0 1.5 cad@-20 1")) == [("abc", None), ("cad", None)]
