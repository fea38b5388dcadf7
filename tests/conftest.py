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
import synthetic_speech

import phonecat

ROOT = Path(__file__).resolve().parent.parent
CORPORA = ROOT.parent / "shared" / "corpora"


def pytest_report_header():
    return f"speech: real, from {CORPORA}" if CORPORA.is_dir() else "speech: synthetic (eSpeak NG)"


@pytest.fixture(scope="session")
def corpora():
    """The folder of real speech beside the checkout, for tests that no synthetic voice can do."""
    if not CORPORA.is_dir():
        pytest.skip(f"needs the real speech in {CORPORA}")
    return CORPORA


@pytest.fixture(scope="session")
def digit_corpus(tmp_path_factory):
    """Gujarati digits at 8 kHz, real or else synthetic: train.tsv, lexicon.txt and phrases.txt."""
    if (CORPORA / "gujarati").is_dir():
        return CORPORA / "gujarati"
    return synthetic_speech.write_digits(tmp_path_factory.mktemp("synthetic-digits"))


@pytest.fixture(scope="session")
def english_clips(tmp_path_factory):
    """Sixty English utterances at 16 kHz, real or else synthetic."""
    if (CORPORA / "an4").is_dir():
        return _clips(CORPORA / "an4/train.tsv")[::16]
    folder = synthetic_speech.write_english(tmp_path_factory.mktemp("synthetic-english"))
    return _clips(folder / "train.tsv")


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
def _digit_takes(digit_corpus):
    """The digits, by the number of the take."""
    takes = {}
    for clip in _clips(digit_corpus / "train.tsv"):
        takes.setdefault(int(clip.path.stem.partition("T")[2].partition("D")[0]), []).append(clip)
    return takes


@pytest.fixture(scope="session")
def digit_run(cli, digit_corpus, _digit_takes, write_manifest, tmp_path_factory):
    """A small run folder of the default kind. Copy it before changing it."""
    run = tmp_path_factory.mktemp("digits") / "run"
    corpus = write_manifest([clip for take in (1, 2, 3) for clip in _digit_takes[take]])
    cli("train", corpus, "--lexicon", digit_corpus / "lexicon.txt", "-o", run, "--quick")
    return run


@pytest.fixture(scope="session")
def digit_model(cli, digit_corpus, digit_run):
    """That run as a model folder, for one digit an utterance."""
    model = digit_run.with_name("model")
    cli("export", digit_run, "-o", model, "--phrases", digit_corpus / "phrases.txt")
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
def english(english_clips, digit_model):
    """One utterance that is clearly no Gujarati digit, as int16 at 8 kHz."""
    model = phonecat.Model(digit_model)

    def likeness(samples):
        results = list(phonecat.Recognizer(model).recognize([samples]))
        return results[0].match if len(results) == 1 else 1

    clips = english_clips[::2]
    return min((soxr.resample(clip.samples(), 16000, 8000) for clip in clips), key=likeness)


@pytest.fixture(scope="session")
def wideband_model(cli, english_clips, write_manifest, tmp_path_factory):
    """A rough English GMM at 16 kHz."""
    folder = tmp_path_factory.mktemp("wideband")
    cli("train", write_manifest(english_clips), "--model", "gmm", "--quick", "-o", folder / "run")
    cli("export", folder / "run", "-o", folder / "model")
    return folder / "model"
