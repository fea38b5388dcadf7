"""The word error rate on the same speech, saved in the ways that people really have it.

Each recording of the corpus is altered, written to a file and recognised from that file.
"""

import argparse
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soundfile
import soxr

import phonecat
from phonecat.audio import read_audio
from phonecat.audio.source import Waveform
from phonecat.error_rates import word_errors
from phonecat_trainer.corpus import read_corpus

Writer = Callable[[Path, Waveform, int], None]


def saved(
    change: Callable[[Waveform, int], Waveform] = lambda samples, _: samples,
    new_rate: int | None = None,
    kind: str = "WAV",
    subtype: str = "PCM_16",
) -> Writer:
    def write(path: Path, samples: Waveform, rate: int) -> None:
        changed = soxr.resample(change(samples, rate), rate, new_rate or rate)
        soundfile.write(path, changed.clip(-1, 1), new_rate or rate, subtype, format=kind)

    return write


def peaking_at(samples: Waveform, decibels: float) -> Waveform:
    return samples * np.float32(10 ** (decibels / 20) / np.abs(samples).max())


def padded(samples: Waveform, rate: int) -> Waveform:
    return np.pad(samples, 3 * rate)


FORMS = {
    "as it is": saved(),
    "44.1 kHz": saved(new_rate=44100),
    "stereo, one channel dead": saved(lambda x, _: np.column_stack([0 * x, x])),
    "stereo, one channel inverted": saved(lambda x, _: np.column_stack([x, -x])),
    "peak at -1 dB": saved(lambda x, _: peaking_at(x, -1)),
    "peak at -40 dB": saved(lambda x, _: peaking_at(x, -40)),
    "peak at -50 dB": saved(lambda x, _: peaking_at(x, -50)),
    "DC offset of 10% of full scale": saved(lambda x, _: 0.9 * x + 0.1),
    "3 s of zeros at each end": saved(padded),
    "the same, as 48 kHz floats": saved(padded, 48000, subtype="FLOAT"),
    "mu-law": saved(subtype="ULAW"),
    "MP3": saved(kind="MP3", subtype="MPEG_LAYER_III"),
    "Opus": saved(kind="OGG", subtype="OPUS"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("corpus", help="speech that the model was not trained on")
    arguments = parser.parse_args()
    model = phonecat.Model(arguments.model)
    utterances = read_corpus(arguments.corpus, split="test").utterances
    originals = [read_audio(u.audio, start=u.start, end=u.end) for u in utterances]
    warnings.simplefilter("ignore")
    print("| recording | word error rate |\n| --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "recording")
        for name, write in FORMS.items():
            pairs = []
            for utterance, audio in zip(utterances, originals, strict=True):
                write(path, audio.samples, audio.sample_rate)
                pairs.append((utterance.words, model.transcribe(path).text.split()))
            print(f"| {name} | {word_errors(pairs).rate:.1%} |", flush=True)


if __name__ == "__main__":
    main()
