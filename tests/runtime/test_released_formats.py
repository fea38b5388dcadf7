"""Files written by a release must open in every later one.

Each folder of tests/released holds a run, a model and a profile of the synthetic toy language, as
that format version wrote them. Never write them anew: add a folder for a new version.
"""

from pathlib import Path

import pytest
from toy_language import RATE, say

import phonecat
from phonecat_trainer.run import Run

VERSIONS = sorted((Path(__file__).parent.parent / "released").iterdir())
WORDS = "dba abc cad bdc abd"


def heard(model, **options):
    results = phonecat.Recognizer(model, RATE, **options).recognize(
        say(f"0.4 {WORDS} 0.4", seed=99)
    )
    return " ".join(result.text for result in results if result.text)


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda path: path.name)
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
