"""What a model makes of noise, talk and silence, beyond its word errors.

    python benchmarks/noise.py MODEL CORPUS --noise FOLDER --talk OTHER_CORPUS

CORPUS is speech in the model's default grammar that it was not trained on. A result is sure if it
is not rejected and its confidence is 0.9 or more.
"""

import argparse
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from confidence import read_clips
from numpy.typing import NDArray

from phonecat import Model, Recognizer, Result
from phonecat.language.text import word_key
from phonecat.results import join_results
from phonecat_trainer.calibration.trials import Clip
from phonecat_trainer.data.noise import NoiseTest, read_noise, stretch_of, talk_below

SURE = 0.9
TALK_SECONDS, PAUSE_SECONDS = 2, 3
Samples = NDArray[np.floating]


def hear(model: Model, samples: Samples) -> list[Result]:
    return list(Recognizer(model).recognize([samples.astype(np.float32)]))


def print_row(name: str, model: Model, clips: Sequence[Clip], mixed: Iterable[Samples]) -> None:
    results = [join_results(hear(model, samples)) for samples in mixed]
    heard = [tuple(map(word_key, result.text.split())) for result in results]
    right = np.array([words == clip.words for words, clip in zip(heard, clips, strict=True)])
    accepted = np.array([not result.rejected for result in results])
    sure = accepted & [result.confidence >= SURE for result in results]
    shares = (right & accepted, sure, ~right[sure], [not words for words in heard])
    print(f"| {name} | {' | '.join(f'{np.mean(each):.1%}' for each in shares)} |")


def endpoint_delay(model: Model, clip: Clip, test: NoiseTest) -> float:
    """From the clip's end to its first result, while the noise goes on."""
    rate, recognizer = model.sample_rate, Recognizer(model)
    mixed = test.mix(np.pad(clip.samples, (0, PAUSE_SECONDS * rate)))
    end = 0.5 + len(clip.samples) / rate
    for block in np.array_split(mixed, len(mixed) // (rate // 50)):
        if recognizer.accept(block) and recognizer.seconds > end - 0.5:
            return recognizer.seconds - end
    return PAUSE_SECONDS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model")
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--noise", type=Path, required=True)
    parser.add_argument("--talk", type=Path, required=True, help="other speech, to put behind it")
    arguments = parser.parse_args()
    model, rng = Model(arguments.model), np.random.default_rng(0)
    rate = model.sample_rate
    clips, noises = read_clips(arguments.corpus, rate), read_noise(arguments.noise, rate)
    talkers = [clip.samples for clip in read_clips(arguments.talk, rate)]

    def with_talk(samples: Samples, below_db: float) -> Samples:
        padded = np.pad(samples, TALK_SECONDS * rate)
        talk = stretch_of(talkers[rng.integers(len(talkers))], len(padded), rng)
        return padded + talk_below(talk, samples, below_db, rate)

    print(
        "| | right and accepted | sure | wrong among the sure | no words |\n" + "| --- " * 5 + "|"
    )
    print_row("as recorded", model, clips, (clip.samples for clip in clips))
    for snr in (10, 5):
        test = NoiseTest(noises, rate, snr)
        print_row(f"noise at {snr} dB", model, clips, (test.mix(clip.samples) for clip in clips))
    for below in (30, 20, 10):
        mixed = (with_talk(clip.samples, below) for clip in clips)
        print_row(f"talk {below} dB below", model, clips, mixed)
    for snr in (60, 5):
        test = NoiseTest(noises, rate, snr)
        delays = np.quantile(
            [endpoint_delay(model, clip, test) for clip in clips[::2]], [0.5, 0.95]
        )
        print(
            f"At {snr} dB a result comes after {delays[0]:.2f} s, and 95% within {delays[1]:.2f} s."
        )
    results = [result for noise in noises for result in hear(model, noise)]
    seconds, accepted = sum(map(len, noises)) / rate, sum(not each.rejected for each in results)
    print(
        f"{seconds:.0f} s of noise alone: {len(results)} results with words, {accepted} accepted."
    )


if __name__ == "__main__":
    main()
