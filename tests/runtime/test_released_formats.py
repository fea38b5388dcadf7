"""Files written by a release must open in every later one.

Each folder of tests/released holds a run, a model and a profile of the synthetic toy language, as
that format version wrote them. Never write them anew: add a folder for a new version.
`2-keywords` has the parts that format 2 may leave out: pitch, a background, keywords and mixing.
`3-run` has those parts in format 3, and was trained on two corpora and a room.
`2-slots` and `3` have a grammar with tags, and no run: they were exported from that of `1`.
`2-en` has what release 0.2.0 saved for its packaged `en`, from a synthetic voice.
"""

import pickle
from pathlib import Path

import numpy as np
import pytest
from toy_language import RATE, say

import phonecat
from mandi.espeak import synthesise
from phonecat.core.pack import pack, unpack
from phonecat.folder import FIRST_ENGLISH_MODEL
from phonecat.spotting.keywords import from_pack
from phonecat_trainer.run import Run

VERSIONS = sorted((Path(__file__).parent.parent / "released").iterdir())
TAGGED = [VERSIONS[0].with_name(name) for name in ("2-slots", "3")]
FULLEST = VERSIONS[0].with_name("2-keywords")
FOR_EN = VERSIONS[0].with_name("2-en")
WORDS = "dba abc cad bdc abd"


def heard(model, **options):
    results = phonecat.Recognizer(model, RATE, **options).recognize(
        say(f"0.4 {WORDS} 0.4", seed=99)
    )
    return " ".join(result.text for result in results if result.text)


@pytest.mark.parametrize("folder", sorted({*VERSIONS} - {*TAGGED, FOR_EN}), ids=lambda p: p.name)
class TestReleased:
    @pytest.mark.parametrize("engine", ["native", "onnx"])
    def test_the_model_and_its_profile_recognise(self, folder, engine):
        model = phonecat.Model(folder / "model", engine=engine)
        assert heard(model) == WORDS
        assert heard(model, grammar=model.compile_phrases([WORDS, "abc abc"])) == WORDS
        profile = model.load_profile(folder / "speaker.profile")
        assert profile.seconds > 4
        assert heard(model, profile=profile) == WORDS

    def test_the_run_opens_whole_and_exports(self, folder, cli, tmp_path):
        run = Run.open(folder / "run")
        assert run.held_out and run.history["MMI"] and run.speaker_clusters
        assert run.system.subspace.clusters.names == run.tying.phones
        cli("export", folder / "run", "-o", tmp_path / "model")
        assert heard(phonecat.Model(tmp_path / "model")) == WORDS


@pytest.mark.parametrize("engine", ["native", "onnx"])
def test_stored_keywords_are_spotted(engine):
    model = phonecat.Model(FULLEST / "model", engine=engine)
    spotter = phonecat.Spotter(model, RATE, keywords=model.keywords("wake"))
    [found] = spotter.spot(say("0.4 dba abc 0.5 cad bdc 0.5 abd 0.4", seed=99))
    assert (found.text, found.start) == ("cad bdc", pytest.approx(1.5, abs=0.1))


def slots_heard(model, grammar=None):
    [result] = phonecat.Recognizer(model, grammar=grammar).recognize(say("0.4 dba bdc cad 0.4"))
    return result.slots


@pytest.mark.parametrize("folder", TAGGED, ids=lambda path: path.name)
def test_stored_tags_give_slots(folder):
    model = phonecat.Model(folder / "model")
    assert slots_heard(model) == {"first": "dba bdc", "last": "yes"}
    assert slots_heard(model, model.grammar("other")) == {"all": "dba bdc cad"}


def test_a_pickled_grammar_keeps_its_slots(monkeypatch):
    """The pickle names its model by a path from that folder."""
    monkeypatch.chdir(TAGGED[0])
    model, grammar = pickle.loads(Path("grammar.pickle").read_bytes())
    assert slots_heard(model, grammar) == {"middle": "bdc"}
    again = pickle.loads(pickle.dumps((model, grammar)))
    assert slots_heard(*again) == {"middle": "bdc"}


def test_a_profiles_mixing_still_counts(tmp_path):
    arrays = dict(unpack((FULLEST / "speaker.profile").read_bytes()))
    del arrays["mixing"]
    (tmp_path / "unmixed").write_bytes(pack(arrays))
    model, audio = phonecat.Model(FULLEST / "model"), say(f"0.4 {WORDS} 0.4", noise=0.05)
    mixed, unmixed = (
        [*phonecat.Recognizer(model, RATE, profile=model.load_profile(path)).recognize(audio)]
        for path in (FULLEST / "speaker.profile", tmp_path / "unmixed")
    )
    assert mixed != unmixed


def test_a_run_keeps_its_pitch_and_its_background():
    network = Run.open(FULLEST / "run").system.network
    exported = unpack((FULLEST / "model/acoustics.pack").read_bytes())
    assert network.pitch
    assert np.array_equal(network.filler.chances, exported["background.chances"].ravel())


def test_a_run_keeps_its_sources_and_the_weight_of_silence():
    old, new = (Run.open(FULLEST.with_name(name) / "run") for name in ("2-keywords", "3-run"))
    assert new.sources.rooms and len(new.sources.more_corpora) == 1
    assert (old.system.network.blend.doubt, new.system.network.blend.doubt) == (1, 1.25)


@pytest.fixture(scope="module")
def command():
    return np.pad(synthesise("turn on the kitchen light", "en-us+f3", pace=140, rate=16000), 8000)


@pytest.mark.parametrize("engine", ["native", "onnx"])
def test_a_profile_for_the_first_en_is_served_by_its_weights(command, engine):
    def result(name, adapted):
        model = phonecat.Model(name, engine=engine)
        grammar = model.compile_phrases(["turn on the kitchen light", "open the garage door"])
        profile = model.load_profile(FOR_EN / "speaker.profile") if adapted else None
        return model.transcribe(command, grammar=grammar, profile=profile)

    assert result("en", True).text == "turn on the kitchen light"
    assert result("en", True) == result(FIRST_ENGLISH_MODEL, True)
    assert result("en", False) != result(FIRST_ENGLISH_MODEL, False)


def test_keywords_for_the_first_en_are_served_by_its_weights(command):
    saved = from_pack((FOR_EN / "wake.pack").read_bytes())
    today, then = (
        [*phonecat.Spotter(phonecat.Model(name), keywords=saved).spot(command)]
        for name in ("en", FIRST_ENGLISH_MODEL)
    )
    assert today == then and [each.text for each in today] == ["kitchen light"]


def test_new_keywords_go_with_a_profile_for_the_first_en(command):
    model = phonecat.Model("en")
    profile = model.load_profile(FOR_EN / "speaker.profile")
    keywords = model.compile_keywords(["kitchen light"])
    [found] = phonecat.Spotter(model, keywords=keywords, profile=profile).spot(command)
    assert found.text == "kitchen light"
