"""The default recipe with its network, from `train` to words in noise."""

import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from shrinking import shrink_the_noise

import phonecat
from phonecat.core.pack import unpack
from phonecat.core.settings import SearchSettings
from phonecat.graph.sources import Source
from phonecat_export.exporter import export
from phonecat_trainer.options import Options
from phonecat_trainer.pipeline.loan import open_loans
from phonecat_trainer.run import Run
from phonecat_trainer.stages.held_out import Tuned

pytestmark = pytest.mark.slow

SMALL = ("--copies", 2, "--ubm-gaussians", 16, "--epochs", 4)


@pytest.fixture(scope="module")
def noise(tmp_path_factory):
    """Synthetic, at another sample rate than the model's, and beside files that are no audio."""
    folder, rng = tmp_path_factory.mktemp("noise"), np.random.default_rng(0)
    swell = 1.2 + np.sin(np.arange(60_000) / 2000)
    soundfile.write(
        folder / "fan.wav", np.convolve(rng.normal(0, 0.01, 60_000), [1] * 5, "same") * swell, 22050
    )
    soundfile.write(folder / "muted.wav", np.zeros(9000), 8000)
    (folder / "README").write_text("Recorded at the market")
    (folder / ".DS_Store").write_bytes(b"\0")
    return folder


@pytest.fixture(scope="module")
def run(cli, digit_corpus, unseen_digits, write_manifest, noise, tmp_path_factory):
    run = tmp_path_factory.mktemp("default") / "run"
    sources = ("--lexicon", digit_corpus / "lexicon.txt", "--noise", noise)
    with pytest.MonkeyPatch.context() as patch:
        shrink_the_noise(patch)
        cli("train", write_manifest(unseen_digits[:150]), "-o", run, *sources, *SMALL)
    return run


@pytest.fixture(scope="module")
def model(cli, digit_corpus, run):
    cli("export", run, "-o", run.with_name("model"), "--phrases", digit_corpus / "phrases.txt")
    return run.with_name("model")


@pytest.fixture(scope="module")
def others(unseen_digits, write_manifest):
    return write_manifest(unseen_digits[150:])


def test_the_network_starts_from_the_borrowed_one(run):
    ours = Run.open(run).system.network
    lent = [each.network.weights[3].ravel() for each in open_loans(None, Options())]
    assert 0.8 < np.corrcoef(ours.weights[3].ravel(), lent)[0, 1:].max() < 1 - 1e-6
    [nothing] = open_loans(None, Options(without=("borrowing",)))
    assert nothing.network is None
    [loan] = open_loans(str(run), Options(sample_rate=16000))
    np.testing.assert_array_equal(loan.network.weights[3], ours.weights[3])
    assert loan.subspace is None


def test_in_noise_it_beats_its_own_subspace_model(
    cli, run, model, others, noise, digit_corpus, tmp_path
):
    whole = Run.open(run)
    alone = replace(whole, system=replace(whole.system, network=None), held=None)
    export(alone, tmp_path / "alone", {"default": Source("phrases", digit_corpus / "phrases.txt")})

    def errors(folder, *options):
        return json.loads(cli("eval", others, "-m", folder, "--json", *options).stdout)["wer"]

    noisy = ("--noise", noise, "--snr")
    assert errors(model) < errors(model, *noisy, -5)
    ours, subspace = (
        sum(errors(folder, *noisy, snr) for snr in (10, 5))  # in louder noise both fail
        for folder in (model, tmp_path / "alone")
    )
    assert ours < subspace


def test_both_engines_give_the_same_words(model, unseen_digits):
    native, onnx = (phonecat.Model(model, engine=name) for name in ("native", "onnx"))
    for clip in unseen_digits[150::8]:
        assert native.transcribe(clip.path).text == onnx.transcribe(clip.path).text


def test_noise_that_cannot_be_used_is_named(cli, model, others, tmp_path):
    assert "Add --noise" in cli("eval", others, "-m", model, "--snr", 5, status=2).stderr
    empty = cli("eval", others, "-m", model, "--noise", tmp_path, status=2)
    assert "no recording of noise" in empty.stderr
    absent = cli("train", others, "-o", tmp_path / "run", "--noise", tmp_path / "absent", status=2)
    assert "no such folder" in absent.stderr and "usable" not in absent.stderr


def test_each_kind_of_grammar_gets_its_own_settings(run, digit_corpus, tmp_path):
    whole = Run.open(run)
    tuned = Tuned(*(SearchSettings(beam=beam) for beam in (20.0, 8.0, 9.0)))
    words = (digit_corpus / "phrases.txt").read_text().split()
    unigrams = "".join(f"-1 {word}\n" for word in ("<s>", "</s>", *words))
    (tmp_path / "flat.arpa").write_text(
        f"\\data\\\nngram 1={len(words) + 2}\nngram 2=1\n\n\\1-grams:\n{unigrams}\n"
        f"\\2-grams:\n-1 <s> {words[0]}\n\n\\end\\\n"
    )
    grammars = {
        "default": Source("phrases", digit_corpus / "phrases.txt"),
        "flat": Source("ngram", tmp_path / "flat.arpa"),
        "bigram": Source(order=2),
    }
    export(replace(whole, settings=tuned.lists, tuned=tuned, held=None), tmp_path / "m", grammars)

    def beam(name):
        return unpack((tmp_path / "m" / f"{name}.pack").read_bytes()).get("beam")

    assert beam("grammars/default") is None
    assert [beam(name) for name in ("settings", "grammars/flat", "grammars/bigram")] == [20, 8, 9]
