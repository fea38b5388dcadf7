"""Whisper's encoder in ONNX Runtime, against plain NumPy, and finding its weights."""

import os
import socket

import kaldi_native_fbank as knf
import numpy as np
import pytest
from scipy.special import erf, softmax
from tiny_whisper import HEADS, write_whisper

from phonecat.core.onnx_engine import open_session
from phonecat_trainer.teacher.features import Encoded, encode, graph_of
from phonecat_trainer.teacher.spectra import log_mels
from phonecat_trainer.teacher.weights import find_whisper


def reference_layers(weights, mels, count):
    """Radford et al.'s figure 1, in float64."""

    def gelu(x):
        return x * (1 + erf(x / np.sqrt(2))) / 2

    def convolve(x, name, stride):
        padded, kernel = np.pad(x, ((1, 1), (0, 0))), weights[f"{name}.weight"]
        rows = [np.einsum("oik,ki->o", kernel, padded[t : t + 3]) for t in range(0, len(x), stride)]
        return gelu(rows + weights[f"{name}.bias"])

    def linear(x, name):
        return x @ weights[f"{name}.weight"].T + weights.get(f"{name}.bias", 0)

    def norm(x, name):
        x = (x - x.mean(1, keepdims=True)) / np.sqrt(x.var(1, keepdims=True) + 1e-5)
        return x * weights[f"{name}.weight"] + weights[f"{name}.bias"]

    x = convolve(convolve(mels.astype("f8"), "conv1", 1), "conv2", 2)
    x = x + weights["embed_positions.weight"][: len(x)]
    for layer in (f"layers.{number}" for number in range(count)):
        heard = norm(x, f"{layer}.self_attn_layer_norm")
        parts = (np.split(linear(heard, f"{layer}.self_attn.{p}_proj"), HEADS, 1) for p in "qkv")
        heads = [
            softmax(q @ k.T / q.shape[1] ** 0.5, 1) @ v for q, k, v in zip(*parts, strict=True)
        ]
        x = x + linear(np.hstack(heads), f"{layer}.self_attn.out_proj")
        inner = gelu(linear(norm(x, f"{layer}.final_layer_norm"), f"{layer}.fc1"))
        x = x + linear(inner, f"{layer}.fc2")
        yield x


# Seven bits cost each product about 1%, and 24 such errors add up to about 5%.
@pytest.mark.parametrize(("in_bytes", "tolerance"), [(False, 1e-5), (True, 0.08)])
def test_the_graph_gives_the_encoders_middle_layers(tmp_path, in_bytes, tolerance):
    weights = write_whisper(tmp_path)
    mels = np.random.default_rng(1).normal(size=(101, 80)).astype("f4")
    session = open_session(graph_of(find_whisper(str(tmp_path)), in_bytes=in_bytes))
    *_, third, fourth = reference_layers(weights, mels, 4)
    for ours, theirs in zip(session.run(None, {"mels": mels}), (third, fourth), strict=True):
        assert np.linalg.norm(ours - theirs) < tolerance * np.linalg.norm(theirs)


def test_the_spectra_are_those_of_a_peer():
    samples = np.random.default_rng(0).normal(0, 0.1, 8000).cumsum().astype("f4") / 30
    peer = knf.OnlineWhisperFbank(knf.WhisperFeatureOptions())
    # It centres a frame half a hop later than Whisper does.
    peer.accept_waveform(16000, np.pad(samples, (80, 0)).tolist())
    powers = np.array([peer.get_frame(t) for t in range(3, 45)])
    np.testing.assert_allclose(log_mels(samples, 80)[3:45], (np.log10(powers) + 4) / 4, atol=2e-3)


@pytest.mark.parametrize("count", [1, 500, 16_001, 31 * 16_000])
def test_any_length_and_level_give_a_row_for_each_step(tmp_path, count):
    write_whisper(tmp_path)
    session = open_session(graph_of(find_whisper(str(tmp_path)), in_bytes=False))
    samples = np.random.default_rng(0).normal(0, 0.1, count).astype("f4")
    features = encode(session, samples)
    assert abs(len(features) - count / 480) <= 1.5
    np.testing.assert_allclose(encode(session, samples / 64), features, atol=1e-3)
    kept = Encoded.of(features)
    np.testing.assert_allclose(kept.levels * kept.units + kept.lowest, features, atol=0.02)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("config.json", None, "No such file"),
        ("config.json", b'{"model_type": "bert"}', "not Whisper's"),
        ("model.safetensors", None, "cannot be read"),
        ("model.safetensors", b"version https://git-lfs", "cannot be read"),
    ],
)
def test_a_bad_folder_is_refused_before_any_training(cli, digits, tmp_path, name, content, cause):
    write_whisper(folder := tmp_path / "whisper")
    (folder / name).write_bytes(content) if content else (folder / name).unlink()
    options = ("--untranscribed", digits[0].path, "--teacher", folder, "-o", tmp_path / "run")
    message = cli("train", "unread.tsv", *options, status=2).stderr
    assert name in message and cause in message and "Give --teacher a folder" in message


def test_with_no_network_the_message_says_so(cli, digits, tmp_path):
    with socket.socket() as deaf:  # it is bound, so that nobody else can answer there
        deaf.bind(("127.0.0.1", 0))
        hub = {"HF_ENDPOINT": f"http://127.0.0.1:{deaf.getsockname()[1]}", "NO_PROXY": "127.0.0.1"}
        empty = dict.fromkeys(("HF_HOME", "HF_HUB_CACHE"), str(tmp_path / "cache"))
        options = ("--untranscribed", digits[0].path, "--teacher", "-o", tmp_path / "run")
        done = cli("train", "unread.tsv", *options, status=2, env=os.environ | hub | empty)
    assert "no network" in done.stderr and "Give --teacher a folder" in done.stderr
