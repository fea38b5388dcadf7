"""Rooms: synthetic responses, measured ones as people save them, and echoes in the bands."""

import json

import numpy as np
import pytest
import soundfile

from phonecat.errors import AudioError
from phonecat_trainer.data.band_powers import band_response, echoes_of, powers_of
from phonecat_trainer.data.responses import in_room, read_rooms
from phonecat_trainer.data.rooms import synthetic_response
from phonecat_trainer.models.features import Analysis, Features

RATE = 16000


def early_share_db(response):
    """The acousticians' C50."""
    early, late = np.split(response**2, [RATE // 20])
    return 10 * np.log10(early.sum() / late.sum())


@pytest.fixture(scope="module")
def synthetic():
    rng = np.random.default_rng(0)
    return [synthetic_response(RATE, rng) for _ in range(200)]


def test_synthetic_rooms_span_the_measured_ones(synthetic, corpora):
    measured = [*map(early_share_db, read_rooms(corpora / "rooms/train", RATE))]
    ours = [*map(early_share_db, synthetic)]
    assert min(ours) < np.quantile(measured, 0.1) and max(ours) > np.quantile(measured, 0.9)
    quartiles = [np.quantile(each, (0.25, 0.5, 0.75)) for each in (ours, measured)]
    np.testing.assert_allclose(*quartiles, atol=3)


def test_a_room_is_a_convolution(synthetic):
    samples = np.random.default_rng(0).normal(size=777).astype(np.float32)
    expected = np.convolve(samples.astype(np.float64), synthetic[0])
    np.testing.assert_allclose(in_room(samples, synthetic[0]), expected, atol=1e-4)


@pytest.mark.parametrize("number", range(3))
def test_echoes_in_the_bands_follow_those_of_the_samples(synthetic, number):
    frontend = Features.plain(Analysis(RATE, 23, 13, 20.0, 7600.0)).frontend()
    on = np.arange(40 * RATE) % RATE < RATE // 4
    bursts = np.random.default_rng(0).normal(0, 0.05, len(on)).astype(np.float32) * on
    dry, wet = (
        powers_of(frontend.analyse(each)[1])[:3900]
        for each in (bursts, in_room(bursts, synthetic[number]))
    )
    response = band_response(synthetic[number], RATE)
    ours = dry * response[0] + echoes_of(dry, response)
    # Over the bursts and the 100 ms after them, in groups of five frames and five bands.
    ours, wet = (each.reshape(39, 20, 5, 8, 5).mean(axis=(0, 2, 4))[:7] for each in (ours, wet))
    assert np.abs(10 * np.log10(ours / wet)).mean() < 1


def test_a_response_is_found_in_a_late_stereo_recording(synthetic, tmp_path):
    late = np.pad(0.1 * synthetic[0], (RATE, RATE))
    soundfile.write(tmp_path / "clap.wav", np.column_stack([late, -late]), RATE, "FLOAT")
    (found,) = read_rooms(tmp_path, RATE)
    np.testing.assert_allclose(found[32:][: len(synthetic[0])], synthetic[0], atol=1e-4)


def test_a_sound_that_goes_on_is_refused_by_name(tmp_path):
    with pytest.raises(AudioError, match="holds no impulse response"):
        read_rooms(tmp_path, RATE)
    soundfile.write(tmp_path / "fan.wav", np.random.default_rng(0).normal(0, 0.1, RATE), RATE)
    with pytest.raises(AudioError, match=r"fan\.wav is no impulse response"):
        read_rooms(tmp_path, RATE)


def test_eval_puts_speech_through_the_rooms(
    cli, digit_model, unseen_digits, write_manifest, tmp_path
):
    corpus, rng = write_manifest(unseen_digits[:40]), np.random.default_rng(0)
    soundfile.write(
        tmp_path / "cave.wav", rng.normal(0, 0.1, 8000) * np.geomspace(1, 0.1, 8000), 8000
    )
    dry, wet = (
        json.loads(cli("eval", corpus, "-m", digit_model, "--json", *options).stdout)
        for options in ((), ("--rooms", tmp_path))
    )
    assert wet["seconds"] == pytest.approx(dry["seconds"] + 40, abs=0.1)
    assert wet["wer"] > dry["wer"] + 0.1
