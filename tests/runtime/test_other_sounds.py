"""Sounds that are not the caller give no accepted word, with a network or without."""

import numpy as np
import pytest

import phonecat
from phonecat.audio import read_audio
from phonecat.results import join_results
from phonecat_trainer.corpus import read_corpus
from phonecat_trainer.data.noise import NoiseTest

KEYS = [(row, column) for row in (697, 770, 852, 941) for column in (1209, 1336, 1477)]
LINE_TONES = [(350, 440), (440, 480), (480, 620), (425,), (400,), (440,), (1000,), (2100,)]


@pytest.fixture(scope="module", params=[None, "en"])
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


@pytest.fixture(scope="module")
def en():
    return phonecat.Model("en")


@pytest.fixture(scope="module")
def speaker(en, english_clips):
    """An utterance that `en` is sure of, its words, a list with them, and other talk."""
    spoken = [read_audio(clip.path, en.sample_rate).samples for clip in english_clips]
    grammar = en.compile_phrases([clip.text for clip in english_clips[:20]])

    def sureness(index):
        result = heard(en, grammar, spoken[index])
        return (result.text == english_clips[index].text) * result.match * result.confidence

    best = max(range(20), key=sureness)
    talk = np.concatenate([each / np.abs(each).max() for each in spoken[40:]])
    return 0.5 * spoken[best] / np.abs(spoken[best]).max(), english_clips[best].text, grammar, talk


def heard(model, grammar, samples):
    recognizer = phonecat.Recognizer(model, grammar=grammar)
    return join_results(list(recognizer.recognize(samples.astype(np.float32))))


@pytest.mark.parametrize("seconds", [0.5, 2, 4])
def test_real_talk_20_db_behind_the_speaker_is_left_out(corpora, en, speaker, seconds):
    samples, text, grammar, talk = speaker
    padded = np.pad(samples, int(seconds * en.sample_rate))
    result = heard(en, grammar, padded + 0.05 * talk[: len(padded)])
    assert (result.text, result.rejection) == (text, None)


def test_a_dull_voice_is_as_loud_as_a_shrill_one_of_equal_power(en, speaker):
    samples, _, grammar, _ = speaker
    hertz, found = np.fft.rfftfreq(len(samples), 1 / en.sample_rate), []
    for tilt in (-1.5, 0, 1):
        spectrum = np.fft.rfft(samples) * (hertz.clip(300) / 1000) ** tilt
        in_band = np.fft.irfft(spectrum * (hertz / 300).clip(0, 1) * (hertz < 3900))
        loudest = np.convolve(in_band**2, np.ones(800), "valid").max()
        result = heard(en, grammar, np.fft.irfft(spectrum) / np.sqrt(loudest))
        found.append(result._level_db)
    assert np.ptp(found) < 2


def test_a_far_fainter_voice_after_the_callers_is_rejected_until_a_reset(en, speaker):
    samples, text, grammar, _ = speaker
    recognizer = phonecat.Recognizer(en, grammar=grammar)
    loud, faint = (np.pad(gain * samples, (0, 4 * en.sample_rate)) for gain in (1, 0.05))
    first, second = recognizer.accept(loud) + recognizer.accept(faint)
    assert not first.rejected and second.rejection == "out_of_grammar"
    recognizer.reset()
    assert [(each.text, each.rejection) for each in recognizer.accept(faint)] == [(text, None)]


def test_faint_hiss_is_as_digital_silence(en, speaker):
    samples, text, grammar, _ = speaker
    hiss = np.random.default_rng(0).normal(0, 1e-4, en.sample_rate)
    results = [heard(en, grammar, np.concatenate([g * hiss, samples, g * hiss])) for g in (0, 1)]
    assert [(each.text, each.rejection) for each in results] == [(text, None)] * 2
    assert results[1].confidence == pytest.approx(results[0].confidence, abs=0.05)


def test_faint_hiss_gets_no_word_rejected_by_a_model_with_no_network(digit_model, digits):
    model, rng = phonecat.Model(digit_model), np.random.default_rng(0)
    padded = (np.pad(clip.samples(), 10_000) / 32768 for clip in digits)
    found = [accepted(model, each + rng.normal(0, 1e-4, len(each))) for each in padded]
    assert sum(words == [clip.text] for words, clip in zip(found, digits, strict=True)) >= 8


def test_real_noise_alone_gives_no_accepted_word(en, corpora):
    for path in sorted((corpora / "noise/test").iterdir()):
        assert not accepted(en, read_audio(path, en.sample_rate, end=20).samples), path.name


def test_a_crowd_does_not_hold_the_endpoint_back(corpora, en):
    def voices(manifest, count):
        return [
            read_audio(each.audio, 16000).samples
            for each in read_corpus(manifest).utterances[:count]
        ]

    others = [each / each.std() for each in voices(corpora / "mboshi/train.tsv", 24)]
    crowd = sum(np.resize(np.concatenate(others[k::6]), 160_000) for k in range(6))
    test, grammar, late = NoiseTest([crowd], 16000, 5), en.compile_phrases(["yes", "no"]), []
    short = [
        each
        for each in read_corpus(corpora / "an4/train.tsv").utterances
        if each.text in ("YES", "NO")
    ]
    for each in short[:12]:
        speech = read_audio(each.audio, 16000).samples
        recognizer = phonecat.Recognizer(en, grammar=grammar)
        for block in np.array_split(test.mix(np.pad(speech, (0, 48_000))), 100):
            late += [
                recognizer.seconds - ended.end for ended in recognizer.accept(block) if ended.words
            ]
    assert len(late) >= 10
    assert np.quantile(late, 0.75) < 1.4
