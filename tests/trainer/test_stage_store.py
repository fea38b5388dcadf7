"""Finished stages are reused only by the code that made them."""

from dataclasses import dataclass

import pytest

from phonecat_trainer.engine import archive, job
from phonecat_trainer.engine.fingerprint import fingerprint_of


def test_any_change_to_the_code_changes_its_fingerprint(tmp_path):
    for place in ("here", "there"):
        (tmp_path / place / "stages").mkdir(parents=True)
        (tmp_path / place / "stages/gmm.py").write_text("FLOOR = 1")
        (tmp_path / place / "libphonecat.so").write_bytes(b"one")
    seen = [fingerprint_of(tmp_path / "here")]
    (tmp_path / "there/stages/gmm.pyc").write_bytes(b"a cache")
    assert fingerprint_of(tmp_path / "there") == seen[0]
    for name in ("stages/gmm.py", "libphonecat.so"):
        (tmp_path / "there" / name).write_text("two")
        seen.append(fingerprint_of(tmp_path / "there"))
    assert len(set(seen)) == 3


def test_an_upgrade_does_a_finished_stage_again(tmp_path, monkeypatch):
    calls = []

    def double(_, number):
        calls.append(number)
        return 2 * number

    for code in ("old", "old", "new"):
        monkeypatch.setattr(job, "code_fingerprint", lambda code=code: code)
        with job.open_job(tmp_path, workers=1, quiet=True) as opened:
            assert opened.stage("doubling", double, 4) == 8
    assert len(calls) == 2


def test_a_class_that_is_not_marked_stored_fails_on_saving(tmp_path):
    @dataclass
    class Forgotten:
        size: int

    with pytest.raises(TypeError, match=r"Forgotten.*@stored"):
        archive.save(tmp_path / "stage.npz", (1, {"inside": Forgotten(2)}))
    assert not list(tmp_path.iterdir())
