"""Synthetic voices from eSpeak NG, which stand in where the real corpora are absent."""

import itertools

import numpy as np
import soundfile

from mandi.espeak import RATE, synthesise
from mandi.synthetic.voices import Channel

# Zero to nine in Gujarati. The pronunciations are model-labelled.
DIGITS = {
    "શૂન્ય": "sh uu n y a",
    "એક": "e k",
    "બે": "b e",
    "ત્રણ": "t r a nn",
    "ચાર": "ch aa r",
    "પાંચ": "p aa n ch",
    "છ": "chh a",
    "સાત": "s aa t",
    "આઠ": "aa tth",
    "નવ": "n a v",
}
ENGLISH = "YES NO ENTER REPEAT START HELP ONE TWO THREE FOUR FIVE SIX SEVEN EIGHT NINE".split()  # noqa: SIM905
VOICES = ("m1", "f1", "m2", "f2", "m3", "f3", "m4", "f4", "m5", "f5", "m6")
WIDE_RATE = 16000
TAKES = 6


def _say(text, voice, rate, rng):
    """At a root mean square of 1, and with short pauses around it.

    Takes differ in pace, pitch and throat. Were they alike, a model would never be in doubt.
    """
    pace, pitch = int(rng.integers(110, 170)), int(rng.integers(25, 75))
    stretched = round(rate * rng.uniform(0.88, 1.12), -1)
    speech = np.trim_zeros(synthesise(text, voice, pace=pace, pitch=pitch, rate=stretched))
    return np.pad(speech / speech.std(), rng.integers(rate // 8, rate // 4, 2))


def write_digits(folder):
    """One digit a file at 8 kHz, with train.tsv, lexicon.txt and phrases.txt."""
    rng, rows = np.random.default_rng(0), []
    for voice, snr_db in zip(VOICES, np.linspace(35, 8, len(VOICES)), strict=True):
        line = Channel(rng, snr_db)  # a speaker keeps one level and one background, as in a call
        for take, (number, word) in itertools.product(range(1, TAKES + 1), enumerate(DIGITS)):
            speech = _say(word, f"gu+{voice}", RATE, rng)
            name = f"synthetic-{voice}-T{take}D{number}.flac"
            soundfile.write(folder / name, line.carry(speech), RATE)
            rows.append((name, f"synthetic-{voice}", word))
    _write_rows(folder / "train.tsv", [("audio", "speaker", "text"), *rows])
    _write_rows(folder / "lexicon.txt", DIGITS.items())
    _write_rows(folder / "phrases.txt", zip(DIGITS))
    return folder


def english_utterances(count):
    """Runs of English words at 16 kHz, as (speaker, text, samples)."""
    rng = np.random.default_rng(1)
    for voice in itertools.islice(itertools.cycle(VOICES), count):
        text = " ".join(rng.choice(ENGLISH, rng.integers(2, 6)))
        speech = _say(text.lower(), f"en-us+{voice}", WIDE_RATE, rng)
        yield f"synthetic-{voice}", text, 0.05 * (speech + rng.normal(0, 0.02, len(speech)))


def write_english(folder):
    """Sixty such utterances, with train.tsv."""
    rows = [("audio", "speaker", "text")]
    for number, (speaker, text, samples) in enumerate(english_utterances(60)):
        soundfile.write(folder / f"{speaker}-{number}.flac", samples, WIDE_RATE)
        rows.append((f"{speaker}-{number}.flac", speaker, text))
    _write_rows(folder / "train.tsv", rows)
    return folder


def _write_rows(path, rows):
    path.write_text("".join("\t".join(row) + "\n" for row in rows), encoding="utf-8")
