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
def speakers(en, english_clips):
    """Twenty utterances with their words, a list of them, and other talk."""
    spoken = [read_audio(clip.path, en.sample_rate).samples for clip in english_clips]
    spoken = [each / np.abs(each).max() for each in spoken]
    texts = [clip.text for clip in english_clips[:20]]
    said = [(0.5 * samples, text) for samples, text in zip(spoken, texts, strict=False)]
    return said, en.compile_phrases(texts), np.concatenate(spoken[40:])


def heard(model, grammar, samples):
    recognizer = phonecat.Recognizer(model, grammar=grammar)
    return join_results(list(recognizer.recognize(samples.astype(np.float32))))


def is_right(result, text):
    return (result.text, result.rejection) == (text, None)


@pytest.mark.parametrize("seconds", [0.5, 2, 4])
def test_real_talk_20_db_behind_the_speaker_is_set_aside(corpora, en, speakers, seconds):
    said, grammar, talk = speakers
    right = 0
    for number, (samples, text) in enumerate(said):
        padded = np.pad(samples, int(seconds * en.sample_rate))
        behind = np.roll(talk, 40_000 * number)[: len(padded)]
        right += is_right(heard(en, grammar, padded + 0.05 * behind), text)
    assert right >= 0.6 * len(said)


def test_faint_hiss_is_as_digital_silence(en, speakers):
    said, grammar, _ = speakers
    hiss = np.random.default_rng(0).normal(0, 1e-4, en.sample_rate)
    in_silence, in_hiss = (
        sum(
            is_right(heard(en, grammar, np.concatenate([pause, samples, pause])), text)
            for samples, text in said
        )
        for pause in (0 * hiss, hiss)
    )
    assert in_silence > 0.5 * len(said) and in_hiss >= 0.8 * in_silence


def test_real_noise_alone_is_taken_for_words_under_twice_a_minute(en, corpora):
    paths = (corpora / "noise/test").iterdir()
    noises = [read_audio(path, en.sample_rate, end=20).samples for path in paths]
    heard = [text for samples in noises for text in accepted(en, samples)]
    assert len(heard) < 2 * sum(map(len, noises)) / en.sample_rate / 60


def test_a_crowd_does_not_hold_the_endpoint_back(corpora, en):
    def voices(manifest, count):
        return [
            read_audio(each.audio, 16000).samples
            for each in read_corpus(manifest).utterances[:count]
        ]

    others = [each / each.std() for each in voices(corpora / "mboshi/train.tsv", 120)]
    talkers = [np.resize(np.concatenate(others[k : k + 4]), 160_000) for k in range(0, 120, 4)]
    crowds = [sum(talkers[k : k + 6]) for k in range(0, 30, 6)]
    test, grammar, late = NoiseTest(crowds, 16000, 5), en.compile_phrases(["yes", "no"]), []
    short = [
        each
        for each in read_corpus(corpora / "an4/train.tsv").utterances
        if each.text in ("YES", "NO")
    ]
    for each in short[:12] * 5:
        speech = read_audio(each.audio, 16000).samples
        recognizer = phonecat.Recognizer(en, grammar=grammar)
        for block in np.array_split(test.mix(np.pad(speech, (0, 48_000))), 100):
            late += [
                recognizer.seconds - ended.end for ended in recognizer.accept(block) if ended.words
            ]
    assert len(late) >= 50
    assert np.median(late) < 1.4  # held back, a result takes 2.5 s
