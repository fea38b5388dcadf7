"""Fixtures that every part of the suite may use."""

import os
import shutil
import subprocess
import sys
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
import soundfile
import soxr

import phonecat

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def corpora():
    """The folder of real speech beside the checkout."""
    folder = ROOT.parent / "shared" / "corpora"
    if not folder.is_dir():
        pytest.skip(f"needs the speech corpora in {folder}")
    return folder


@pytest.fixture(scope="session")
def cli():
    """Runs `phonecat` as a process, and checks its exit status and that it shows no traceback."""

    def run(*arguments, status=0, stdin=b"", **options):
        command = [sys.executable, "-m", "phonecat", *map(str, arguments)]
        done = subprocess.run(command, input=stdin, capture_output=True, timeout=900, **options)
        done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == status, done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def program():
    """Finds a system program. Without it a test is skipped, except in CI, which installs them."""

    def find(name):
        if not (path := shutil.which(name)):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs the program {name}")
        return path

    return find


class Clip(NamedTuple):
    path: Path
    speaker: str
    text: str

    def samples(self):
        return soundfile.read(self.path, dtype="int16")[0]


def _clips(manifest):
    rows = (line.split("\t") for line in manifest.read_text(encoding="utf-8").splitlines()[1:])
    return [Clip(manifest.parent / audio, speaker, text) for audio, speaker, text in rows]


@pytest.fixture(scope="session")
def write_manifest(tmp_path_factory):
    def write(clips):
        path = tmp_path_factory.mktemp("manifest") / "corpus.tsv"
        rows = [("audio", "speaker", "text"), *clips]
        path.write_text("".join("\t".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")
        return path

    return write


@pytest.fixture(scope="session")
def _digit_takes(corpora):
    """Real Gujarati digits at 8 kHz, by the number of the take."""
    takes = {}
    for clip in _clips(corpora / "gujarati/train.tsv"):
        takes.setdefault(int(clip.path.stem.partition("T")[2].partition("D")[0]), []).append(clip)
    return takes


@pytest.fixture(scope="session")
def digit_run(cli, corpora, _digit_takes, write_manifest, tmp_path_factory):
    """A small run folder of the default kind. Copy it before changing it."""
    run = tmp_path_factory.mktemp("digits") / "run"
    corpus = write_manifest([clip for take in (1, 2, 3) for clip in _digit_takes[take]])
    cli("train", corpus, "--lexicon", corpora / "gujarati/lexicon.txt", "-o", run, "--quick")
    return run


@pytest.fixture(scope="session")
def digit_model(cli, corpora, digit_run):
    """That run as a model folder, for one digit an utterance."""
    model = digit_run.with_name("model")
    cli("export", digit_run, "-o", model, "--phrases", corpora / "gujarati/phrases.txt")
    return model


@pytest.fixture(scope="session")
def unseen_digits(_digit_takes):
    """Clips that `digit_run` was not trained on: zero to nine, again and again."""
    return [clip for take in (4, 5, 6) for clip in _digit_takes[take]]


@pytest.fixture(scope="session")
def digits(digit_model, unseen_digits):
    """The ten of those that one speaker said most clearly, for tests of anything but accuracy."""
    model = phonecat.Model(digit_model)

    def clarity(clips):
        alone = [model.transcribe(clip.path) for clip in clips]
        in_a_call = phonecat.Recognizer(model).accept(_call(clips[:5]))
        if [result.text for result in alone + in_a_call] != [c.text for c in clips + clips[:5]]:
            return 0
        return min(result.confidence * result.match for result in alone + in_a_call)

    takes = (list(clips) for _, clips in groupby(unseen_digits, lambda clip: clip.speaker))
    return max((clips for clips in takes if len(clips) == 10), key=clarity)


def _call(clips):
    return np.concatenate([np.pad(clip.samples(), (0, 10_000)) for clip in clips])


@pytest.fixture(scope="session")
def digit_call(digits):
    """Five of them with pauses between, as (int16 samples at 8 kHz, their words)."""
    return _call(digits[:5]), [clip.text for clip in digits[:5]]


@pytest.fixture(scope="session")
def english(corpora, digit_model):
    """One utterance that is clearly no Gujarati digit, as int16 at 8 kHz."""
    model = phonecat.Model(digit_model)

    def likeness(samples):
        results = list(phonecat.Recognizer(model).recognize([samples]))
        return results[0].match if len(results) == 1 else 1

    clips = _clips(corpora / "an4/train.tsv")[::40]
    return min((soxr.resample(clip.samples(), 16000, 8000) for clip in clips), key=likeness)


@pytest.fixture(scope="session")
def wideband_model(cli, corpora, write_manifest, tmp_path_factory):
    """A rough English GMM at 16 kHz."""
    folder = tmp_path_factory.mktemp("wideband")
    corpus = write_manifest(_clips(corpora / "an4/train.tsv")[::16])
    options = ("--lexicon", corpora / "an4/etc/an4.dic", "--model", "gmm", "--quick")
    cli("train", corpus, *options, "-o", folder / "run")
    cli("export", folder / "run", "-o", folder / "model")
    return folder / "model"
