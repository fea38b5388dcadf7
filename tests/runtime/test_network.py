"""The network in libphonecat and in ONNX, against its equations in float64."""

from dataclasses import replace

import numpy as np
import pytest
import soxr
from reference import random_system, reference_posteriors, reference_scores, with_random_network
from toy_language import CALIBRATION, GRAMMARS, RATE, say, toy_graph, write_model

from phonecat.core import lib
from phonecat.core.acoustics import BANDS, TELEPHONE_BANDS, Acoustics, network_inputs
from phonecat.core.onnx_engine import OnnxEngine
from phonecat.core.search import Decoder, NativeGraph, SearchSettings
from phonecat.core.settings import pack_settings
from phonecat.core.stream import Handle, Stream, load
from phonecat.errors import ModelError
from phonecat_export.network import network_files
from phonecat_export.scorer import scorer_files
from phonecat_trainer.models.features import Analysis, Features
from phonecat_trainer.models.network import Network

SYSTEM = with_random_network(random_system("sgmm", phones=6, pitch=True), width=64)
EAGER = SearchSettings(word_penalty=-9, beam=30)  # or random weights would hear next to no words
SAMPLES = say("0.2 abc cad 0.3 dba")


def bands_at(rate, samples):
    frontend = Features.plain(Analysis(rate, 23, 13, 20, 3800)).frontend()
    return frontend.analyse(samples, cepstra=False)[1]


@pytest.fixture(scope="module")
def expected():
    """With the weights as they are rounded for a model folder."""
    rounded = Network.from_arrays(SYSTEM.acoustics().arrays)
    inputs = SYSTEM.acoustics().network_inputs(*SYSTEM.acoustics().analyse(SAMPLES))
    return inputs, reference_posteriors(rounded, inputs)


@pytest.mark.parametrize("kernels", ["fastest", "avx2", "portable"])
def test_the_integer_kernels_follow_the_equations(expected, kernels, monkeypatch):
    monkeypatch.setenv("PHONECAT_KERNELS", kernels)
    found = SYSTEM.acoustics().log_posteriors(*SYSTEM.acoustics().analyse(SAMPLES))
    np.testing.assert_allclose(found, expected[1][SYSTEM.network.delay :], atol=0.01)


def test_every_instruction_set_gives_the_same_bands_and_logits(monkeypatch):
    found = []
    for kernels in ("fastest", "avx2", "portable"):
        monkeypatch.setenv("PHONECAT_KERNELS", kernels)
        cepstra, bands = SYSTEM.acoustics().analyse(SAMPLES)
        found.append((cepstra, bands, np.diff(SYSTEM.acoustics().log_posteriors(cepstra, bands))))
    for cepstra, bands, differences in found[1:]:
        assert (cepstra == found[0][0]).all() and (bands == found[0][1]).all()
        np.testing.assert_allclose(differences, found[0][2], atol=1e-5)


def test_rounding_the_weights_changes_little(expected):
    exact = reference_posteriors(SYSTEM.network, expected[0])
    assert 0 < np.abs(exact - expected[1]).mean() < 0.1


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = write_model(tmp_path_factory.mktemp("network"), SYSTEM.acoustics())
    (folder / "settings.pack").write_bytes(pack_settings(EAGER, CALIBRATION))
    content = SYSTEM.acoustics().content
    for name, each in (scorer_files(content, "compact") | network_files(content)).items():
        (folder / name).write_bytes(each)
    return folder


@pytest.fixture(scope="module")
def engine(folder):
    return OnnxEngine(folder / "scorer.onnx", folder / "network.onnx")


def streamed(folder, engine, samples, block):
    model = Handle(load("pc_model", lib.pc_model_open, bytes(folder)), lib.pc_model_free)
    stream, results = Stream(model, engine, 0), []
    stream.set_timeouts({"longest_utterance": 3})
    for _ in range(2):  # the second recording must start afresh
        for first in range(0, len(samples), block):
            results += stream.accept(samples[first : first + block])
        results.append(stream.finish())
    return [[(word.word, word.start, word.end) for word in each.words] for each in results]


@pytest.mark.parametrize("count", [0, 150, 200, 290, 370, 1000, 70_000, 70_080, 70_160])
def test_both_engines_give_the_same_words_however_the_audio_is_cut(folder, engine, count):
    samples = say("0.2 abc cad 0.3 dba bdc " * 6)[:count]
    native = streamed(folder, None, samples, 10**6)
    assert count < 70_000 or sum(map(len, native)) > 4
    for other, block in ((None, 333), (engine, 333), (engine, 10**6)):
        assert streamed(folder, other, samples, block) == native


def test_a_stream_is_scored_as_the_trainer_scores_a_recording(folder):
    acoustics = SYSTEM.acoustics()
    decoder = Decoder(acoustics, NativeGraph(toy_graph(GRAMMARS["default"])), EAGER)
    cepstra, bands = acoustics.analyse(samples := say("abc cad dba bdc"))
    expected = decoder.decode_scores(
        acoustics.search_scores(acoustics.features(cepstra), cepstra, bands)
    )
    for words in streamed(folder, None, samples, 800):
        assert [word for word, _, _ in words] == expected != []


@pytest.mark.parametrize("block", [1, 2, 7, 1000])
def test_onnx_carries_its_state_from_block_to_block(expected, engine, block):
    found, state = np.empty(expected[1].shape, np.float32), None
    for first in range(0, len(found), block):
        rows = slice(first, first + block)
        state = engine.run_network(expected[0][rows], found[rows], state)
    np.testing.assert_allclose(found, expected[1], atol=1e-3)


@pytest.mark.parametrize("pausing", [False, True])
def test_the_scores_are_blended_as_documented(expected, pausing):
    blend = replace(SYSTEM.network.blend, silence=SYSTEM.network.blend.silence + 11 * pausing)
    acoustics = replace(SYSTEM, network=replace(SYSTEM.network, blend=blend)).acoustics()
    cepstra, bands = acoustics.analyse(SAMPLES)
    features = acoustics.features(cepstra)
    outputs = expected[1][acoustics.delay :] - blend.prior * SYSTEM.network.log_priors
    outputs[:, 0] += (blend.doubt - 1) * expected[1][acoustics.delay :, 0]
    judged = np.hstack([outputs[:, :1].repeat(5, axis=1) + blend.silence, outputs[:, 1:]])
    middles = np.minimum(3 * np.arange(len(judged)) + 1, len(features) - 1)
    densities = reference_scores(SYSTEM, features[middles])
    best = np.maximum(judged.argmax(axis=1), 2)[:, None]
    gaps = (densities - np.take_along_axis(densities, best, 1)).clip(-blend.limit, blend.limit)
    clear = judged[:, 0] > judged[:, 5:].max(axis=1) + 3
    assert clear.mean() > 0.1 or not pausing
    gaps[clear] = 0
    behind = judged.max(axis=1, keepdims=True) - judged - blend.reach
    scores = blend.network * judged + blend.densities * np.where(behind > 0, -blend.limit, gaps)
    assert 0.1 < (behind > 0).mean() < 0.9 or pausing
    close = (
        np.abs(
            acoustics.search_scores(features, cepstra, bands) - scores.repeat(3, 0)[: len(bands)]
        )
        < 0.05
    )
    assert close.mean() > 0.98  # all but near ties


def test_it_looks_at_most_150_ms_ahead():
    acoustics, cut = SYSTEM.acoustics(), 4830
    other = np.concatenate([SAMPLES[:cut], say("bdc abd", seed=1)])
    first, second = (
        acoustics.search_scores(acoustics.features(cepstra), cepstra, bands)[:70]
        for cepstra, bands in map(acoustics.analyse, (SAMPLES, other))
    )
    frame = (first != second).any(axis=1).argmax()
    assert 0.05 < cut / RATE - frame / 100 <= 0.15


@pytest.mark.parametrize("rate", [8000, 22000, 48000])
def test_a_sound_has_the_same_bands_at_any_sample_rate(rate):
    noise = np.random.default_rng(0).normal(0, 0.1, 3 * 16000)
    usual = bands_at(16000, noise).mean(axis=0)
    found = bands_at(rate, soxr.resample(noise, 16000, rate)).mean(axis=0)
    heard = TELEPHONE_BANDS if rate == 8000 else BANDS
    np.testing.assert_allclose(found[:heard], usual[:heard], rtol=0.02)
    assert not found[heard:].any()


def test_the_inputs_do_not_depend_on_the_gain():
    loud, soft = (network_inputs(bands_at(RATE, gain * SAMPLES), None, 0) for gain in (3, 0.3))
    np.testing.assert_allclose(soft[10:], loud[10:], atol=0.02)


def test_the_pitch_reaches_only_a_network_that_hears_it():
    acoustics = SYSTEM.acoustics()
    cepstra, bands = acoustics.analyse(SAMPLES)
    inputs, step = acoustics.network_inputs(cepstra, bands), 15
    heights, voicing = cepstra[3 * step - 1 : 3 * step + 4, -2:].T / 30
    assert voicing.all()
    expected = [*(10 * heights), *(4 * (voicing[[2, 4]] - 0.6))]
    np.testing.assert_allclose(inputs[step, -7:], expected, atol=1e-5)
    deaf = Acoustics({k: v for k, v in acoustics.arrays.items() if k != "network.pitch"})
    plain = deaf.network_inputs(cepstra, bands)
    assert not plain[:, -7:].any()
    np.testing.assert_array_equal(plain[:, :-7], inputs[:, :-7])


@pytest.mark.parametrize(
    "change",
    [
        {"network.lags": np.array([[1, 0, 9]] * 6, np.uint32)},
        {"network.2.values": np.zeros((64, 64), np.int8)},
        {"network.log_priors": np.zeros(3, np.float32)},
        {"network.0.scales": np.full(64, np.nan, np.float32)},
        {"blend.reach": np.float32(-1)},
    ],
)
def test_a_damaged_network_is_refused(change):
    with pytest.raises(ModelError, match="no network that can be used"):
        Acoustics(SYSTEM.acoustics().arrays | change).log_posteriors(
            np.ones((9, 15)), np.ones((9, BANDS))
        )
