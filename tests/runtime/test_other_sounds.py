"""Sounds that are not the caller give no accepted word, with a network or without."""

import numpy as np
import pytest

import phonecat

KEYS = [(row, column) for row in (697, 770, 852, 941) for column in (1209, 1336, 1477)]
LINE_TONES = [(350, 440), (440, 480), (480, 620), (425,), (400,), (440,), (1000,), (2100,)]


@pytest.fixture(scope="module", params=[None])
def model(request):
    return phonecat.Model(request.param)


def accepted(model, samples):
    results = phonecat.Recognizer(model, model.sample_rate).recognize(samples.astype(np.float32))
    return [result.text for result in results if not result.rejected]


@pytest.mark.parametrize("hiss", [0, 1e-3])
@pytest.mark.parametrize("seconds", [0.08, 0.2, 0.35, 1.0])
def test_tones_are_no_words(model, seconds, hiss):
    rate, rng = model.sample_rate, np.random.default_rng(0)
    times, heard = np.arange(int(seconds * rate)) / rate, {}
    for pitches in KEYS + LINE_TONES:
        tone = sum(0.15 * np.sin(2 * np.pi * hz * times) for hz in pitches)
        samples = np.tile(np.pad(tone, rate // 3), 2)
        heard[pitches] = accepted(model, samples + rng.normal(0, hiss, len(samples)))
    assert not {pitches: words for pitches, words in heard.items() if words}
