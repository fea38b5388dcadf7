"""Speaker clusters and speaker-adaptive training: the clusterings alone, then each option whole."""

import json
import shutil

import numpy as np
import pytest

from phonecat import Model
from phonecat.cli import main
from phonecat_trainer.models.speaker_groups import cluster_by_states, cluster_online
from phonecat_trainer.run import Run
from phonecat_trainer.stages.speaker_clusters import map_means


def same_partition(first, second):
    return np.array_equal(first[:, None] == first, second[:, None] == second)


def test_online_clustering_finds_synthetic_voices_though_one_comes_late():
    rng = np.random.default_rng(0)
    voices = np.concatenate([rng.integers(2, size=30), rng.integers(3, size=30)])
    mixing = np.eye(6) + rng.normal(0, 0.4, (3, 6, 6))  # they differ in covariance alone
    turns = [np.c_[rng.normal(size=(200, 6)) @ mixing[voice], np.ones(200)] for voice in voices]
    assert same_partition(cluster_online(np.array([x.T @ x for x in turns]), 3), voices)


def test_clustering_by_states_finds_synthetic_voices_whatever_they_say():
    rng = np.random.default_rng(0)
    voices, shifts = rng.integers(4, size=120), rng.normal(0, 0.4, (4, 20, 6))
    frames = (10.0 * (rng.random((120, 20)) < 0.4))[..., None]
    residuals = frames * shifts[voices] + frames**0.5 * rng.normal(size=(120, 20, 6))
    assert same_partition(cluster_by_states(frames[..., 0], residuals, 4), voices)


def test_map_moves_a_mean_as_far_as_its_frames_outweigh_the_prior():
    sums = np.array([[[30.0, 30 * 4.0]], [[10.0, 10 * 0.0]], [[0.0, 0.0]]])
    assert map_means(sums, 10).ravel() == pytest.approx([30 / 40 * 1, 10 / 20 * -3, 0], abs=1e-3)


@pytest.fixture(scope="module")
def retrain(digit_corpus, digit_run, tmp_path_factory):
    """The digits again with more options, reusing finished stages. Gives the run and the model."""
    folder = tmp_path_factory.mktemp("speakers")
    run, sources = shutil.copytree(digit_run, folder / "run"), Run.open(digit_run).sources

    def train(*options, corpus=sources.corpus, status=0):
        arguments = ("train", corpus, "--lexicon", sources.lexicon, "-o", run, "--quick", *options)
        assert main([*map(str, arguments), "--workers", "1"]) == status
        if not status:
            phrases, model = digit_corpus / "phrases.txt", folder / "model"
            assert main(["export", str(run), "-o", str(model), "--phrases", str(phrases)]) == 0
            return Run.open(run), model

    return train


def errors(model, clips, **options):
    return sum(model.transcribe(clip.path, **options).text != clip.text for clip in clips)


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--clustering online --cluster-selection gaussian --cluster-weights posterior",
        "--model gmm --cluster-selection states --cluster-merge 2 --cluster-weights equal",
    ],
)
def test_clusters_train_export_and_decode_in_both_engines(
    retrain, digit_model, unseen_digits, options
):
    run, folder = retrain("--speaker-clusters", 4, *options.split())
    assert json.loads((folder / "model.json").read_text())["sizes"]["speaker_clusters"] == 4
    assert 0 < len(run.acoustics.content) - len(run.system.acoustics().content) < 4 * 25_000
    native, onnx, clips = Model(folder), Model(folder, engine="onnx"), unseen_digits[::4]
    assert errors(native, clips) <= errors(Model(digit_model), clips) + 4
    for clip in clips[:10]:
        assert onnx.transcribe(clip.path).text == native.transcribe(clip.path).text


def test_too_many_clusters_are_refused(retrain, capsys):
    retrain("--speaker-clusters", 128, status=2)
    assert "too few for 128 speaker clusters" in capsys.readouterr().err


def test_adaptive_training_makes_a_sharper_model_that_takes_profiles(
    retrain, digit_run, unseen_digits
):
    (run, folder), plain = retrain("--speaker-adaptive"), Run.open(digit_run)
    assert not np.array_equal(run.system.subspace.covariances, plain.system.subspace.covariances)
    model = Model(folder)
    clips = [clip for clip in unseen_digits if clip.speaker == unseen_digits[0].speaker]
    profile = model.adapt([clip.path for clip in clips[10:]], [clip.text for clip in clips[10:]])
    assert errors(model, clips[:10], profile=profile) <= 1
    assert errors(model, unseen_digits[::4]) < 15


def test_adaptive_training_asks_for_speakers(retrain, digits, write_manifest, capsys):
    retrain("--speaker-adaptive", corpus=write_manifest(digits), status=2)
    assert "two speakers or more" in capsys.readouterr().err
