"""Every word must be borne out: by each of its states, and with no other speech left over."""

import numpy as np
import pytest
from made_up_scores import STATE_FRAMES, STATES, decode_frames, labels
from test_keyword_search import SETTINGS, chain
from test_wyoming import exchange, spoken, with_wyoming
from toy_language import PITCHES, write_model

from phonecat import Endpointing, Model, Recognizer, Spotter
from phonecat.core import lib
from phonecat.core.acoustics import Acoustics
from phonecat.core.pack import unpack
from phonecat.core.settings import Calibration, SearchSettings, pack_settings
from phonecat.core.stream import Handle, load
from phonecat.folder import FIRST_ENGLISH_MODEL
from phonecat.language.phones import PHONE_STATES, SILENCE_STATES
from phonecat.loaded import loaded
from phonecat.spotting.stages import find_hits
from phonecat_export.folder import write_folder
from phonecat_trainer.calibration.fitting import usual_calibration
from phonecat_trainer.calibration.settings import POLICY, settings_file

RATE, PAUSE, TALK = 16000, (0, 0, -70), (0, 10, 0)
WHOLE = Endpointing(no_speech=0, trailing_silence=0)

# ---- Made-up scores. A frame is its state, that state's misfit, and its level. ----


def word(text, misfits=0, frames=STATE_FRAMES):
    first = [SILENCE_STATES + PHONE_STATES * list(PITCHES).index(phone) for phone in text]
    states = np.add.outer(first, range(PHONE_STATES)).ravel()
    rows = np.column_stack(np.broadcast_arrays(states, misfits, 0))
    return [*map(tuple, np.repeat(rows, frames, axis=0))]


def decode(folder, weights, frames):
    write_model(folder)
    calibration = Calibration(3, (9, *[0] * 7), weights, (9, 0, 0, 0), 48, state_weight=2)
    (folder / "settings.pack").write_bytes(pack_settings(SearchSettings(), calibration, POLICY))
    model = Handle(load("pc_model", lib.pc_model_open, bytes(folder)), lib.pc_model_free)
    states, misfits, levels = np.array(frames).T.astype(int)
    trailing = misfits[:, None].repeat(STATES, axis=1)
    trailing[states > 0, :SILENCE_STATES] = 10
    return decode_frames(model, states, levels, trailing, states + misfits > 0, unsureness=misfits)


def cue(folder, place, frames):
    """Of the last utterance, read back from a regression that has no other."""
    match = decode(folder, tuple(np.eye(lib.PC_MATCH_CUES)[place]), frames)[-1].match
    return np.log(match / (1 - match))


def test_the_cues_follow_their_equations(tmp_path):
    # The second word hurries through a phone that fits badly: three states in one step.
    hurried = word("cad", [12] * 3 + [1] * 6, [1] * 3 + [6] * 6)
    frames = [PAUSE] * 30 + word("abc", 1, 6) + hurried + [(0, 10, -3)] * 15 + [PAUSE] * 30
    sums, weights = np.array([18 + 2 * 9, 12 + 12 + 2 * (36 + 6)]), np.array([18 + 18, 13 + 18])
    mean = sums.sum() / weights.sum()
    worst = (sums[1] + 16 * mean) / (weights[1] + 16)
    expected = [
        np.log(2 + mean),
        np.log((2 + worst) / (2 + mean)),
        (1 - 3 / POLICY.stray_db) ** 2,
        1 / np.sqrt(18),
        np.log(93 / 18),
        0,
        (54 * 1 + 3 * 5 + 36 * 1) / 93,
        np.log(2),
    ]
    found = [cue(tmp_path / str(place), place, frames) for place in range(1, 9)]
    assert found == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("around", "rejection"),
    [
        ([], None),
        ([TALK] * 60, "out_of_grammar"),
        ([TALK] * 60 + [PAUSE] * 30, "out_of_grammar"),
        ([TALK] * 60 + [PAUSE] * 90, None),  # a pause that would end an utterance
        ([TALK] * 6, "out_of_grammar"),  # one short word
        ([(0, 10, -10)] * 60, None),  # other people's talk
    ],
)
@pytest.mark.parametrize("side", ["before", "after"])
def test_speech_that_no_word_accounts_for_counts_against_it(around, rejection, side, tmp_path):
    frames = [*around, *word("abc")] if side == "before" else [*word("abc"), *around[::-1]]
    results = decode(tmp_path, (3, 0, 0, -6, *[0] * 5), [PAUSE] * 30 + frames + [PAUSE] * 100)
    assert labels(results) == [("abc", rejection)]


@pytest.mark.parametrize(("pause", "rejection"), [(30, "out_of_grammar"), (90, None)])
def test_the_end_of_a_sentence_is_no_command_though_an_endpoint_cut_it_off(
    pause, rejection, tmp_path
):
    frames = [PAUSE] * 30 + word("abc") + [TALK] * 90 + [PAUSE] * (pause + 15) + word("cad")
    results = decode(tmp_path, (3, 0, 0, -6, *[0] * 5), frames + [PAUSE] * 100)
    assert labels(results) == [("abc", "out_of_grammar"), ("cad", rejection)]


def test_the_formula_changes_smoothly_with_the_number_of_states():
    short_command = (1, 1.4, 0.2, 0.5, 1 / 3, 1.5, 0.5, 1.5, 0.7)  # its cues

    def numbers(states):
        usual = usual_calibration(states, network=True)
        terms = np.multiply(usual.match_weights, short_command)
        return [*terms, *usual.word_weights, usual.rivals_share, usual.state_weight]

    assert np.abs(np.diff([numbers(states) for states in range(20, 3000)], axis=0)).max() < 0.05


def test_a_keywords_weakest_part_limits_its_odds():
    model, ways = Model(), {"one": ["HH EY"], "two": ["S T AA P"]}
    tying = loaded(model).compiler.tying
    misfits = np.full((26, tying.state_count + 1), 20, np.float32)
    misfits[:, -1] = 0.5
    # One step for each state. The first word's two phones fit worse, and a pause follows it.
    for step, states in enumerate(chain(tying, "HH EY"), 2):
        misfits[step, states] = 1 if step < 5 else 1.5
    misfits[8:10, :5] = 0
    for step, states in enumerate(chain(tying, "S T AA P"), 10):
        misfits[step, states] = 0
    keywords = model.compile_keywords({"one two": 0.99}, pronunciations=ways)

    def hit(**changes):
        ((seen,),) = find_hits(keywords, SETTINGS | {"weights": [9]} | changes, 0.5, [misfits])
        return seen

    assert hit().part_cues == pytest.approx((1, 2.5 / 3, 0.75, np.log(9)), abs=1e-4)
    assert hit().log_odds == hit(part_weights=[20]).log_odds == 9
    assert hit(part_weights=[4, -3, -2, 0]).log_odds == pytest.approx(0, abs=1e-4)


# ---- Speech, real or else synthetic ----


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    """The first `en`, with the settings that export gives a model today."""
    folder, description = tmp_path_factory.mktemp("today") / "model", {}
    description |= loaded(Model(FIRST_ENGLISH_MODEL)).description
    files = {name: (FIRST_ENGLISH_MODEL / name).read_bytes() for name in description.pop("files")}
    acoustics = Acoustics(unpack(files["acoustics.pack"]))
    usual = usual_calibration(acoustics.state_count, network=True)
    files["settings.pack"] = settings_file(acoustics, SearchSettings(0.08, -0.6, 18), usual)
    write_folder(folder, files, description, lambda _: None)
    return Model(folder)


@pytest.fixture(scope="module")
def phrases(english_clips):
    """Those of two to six words that are not spelled out."""
    texts = [(clip.text.lower(), clip) for clip in english_clips]
    chosen = [
        (text, clip.samples())
        for text, clip in texts
        if 2 <= len(words := text.split()) <= 6 and min(map(len, words)) > 1
    ]
    assert len(chosen) >= 12
    return chosen[:20]


def taken(model, listed, samples):
    recognizer = Recognizer(model, RATE, grammar=model.compile_phrases(listed))
    return any(not result.rejected for result in recognizer.recognize(samples))


@pytest.mark.filterwarnings("ignore:keywords of fewer")
@pytest.mark.parametrize("form", ["hey {}", "{} now"])
def test_a_word_that_was_not_said_is_found_neither_in_a_phrase_nor_in_a_keyword(
    model, phrases, form
):
    def woken(text, samples):
        return any(Spotter(model, RATE, keywords=model.compile_keywords([text])).spot(samples))

    for heard in (woken, lambda text, samples: taken(model, [text], samples)):
        assert np.mean([heard(text, samples) for text, samples in phrases]) >= 0.7
        assert np.mean([heard(form.format(text), samples) for text, samples in phrases]) <= 0.25


def test_a_sentence_is_not_taken_for_one_of_its_words(model, english_clips):
    long = [clip for clip in english_clips if len(clip.text.split()) >= 4][:20]
    hits = [taken(model, [clip.text.split()[-1].lower()], clip.samples()) for clip in long]
    assert len(hits) >= 10 and np.mean(hits) <= 0.1


def test_a_command_that_starts_late_is_taken_over_wyoming(model, phrases, tmp_path):
    (tmp_path / "list").write_text("\n".join(text for text, _ in phrases))
    recognizer = Recognizer(
        model, RATE, grammar=model.compile_phrases(tmp_path / "list"), endpointing=WHOLE
    )
    late = []
    for text, samples in phrases:
        recognizer.reset()
        (result,) = recognizer.recognize(samples)
        if result.text == text and not result.rejected:
            late.append((text, samples[round((result.start + 0.12) * RATE) :]))
    with with_wyoming(model.path, "--phrases", tmp_path / "list") as server:
        answers = exchange(server, *(event for _, cut in late for event in spoken(cut, RATE)))
    right = [answer.data["text"] == text for answer, (text, _) in zip(answers, late, strict=True)]
    assert len(right) >= 10 and np.mean(right) >= 0.85
