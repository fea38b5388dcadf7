"""The share of spoken coffee orders that `en` gets right in a coffee shop's noise.

    python benchmarks/orders.py ../shared/corpora

As in Picovoice's speech-to-intent benchmark, an order is right if every labelled slot is, and the
ratio is that of the loudest frames of 2,048 samples. A rejected order is wrong.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import phonecat
from phonecat.audio import read_audio
from phonecat.results import join_results
from phonecat_trainer.data.noise import read_noise, stretch_of

FRAME = 2048


def loudest(samples: NDArray[np.floating]) -> float:
    return float((samples[: len(samples) // FRAME * FRAME].reshape(-1, FRAME) ** 2).sum(1).max())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path)
    parser.add_argument("-m", "--model", default="en")
    parser.add_argument("--noise", type=Path, help="default: noise/test/coffee-shop.opus there")
    parser.add_argument("--snr", type=float, nargs="+", default=[24, 9])
    arguments = parser.parse_args()
    folder, model = arguments.corpora / "orders", phonecat.Model(arguments.model)
    recognizer = phonecat.Recognizer(model, grammar=model.compile_jsgf(folder / "orders.jsgf"))
    orders = [json.loads(line) for line in (folder / "orders.jsonl").read_text().splitlines()]
    spoken = [read_audio(folder / order["audio"], model.sample_rate).samples for order in orders]
    place = arguments.noise or arguments.corpora / "noise/test/coffee-shop.opus"
    noises = read_noise(place, model.sample_rate)
    for snr in arguments.snr:
        rng, right, rejected = np.random.default_rng(0), 0, 0
        for number, (order, samples) in enumerate(zip(orders, spoken, strict=True)):
            noise = stretch_of(noises[number % len(noises)], len(samples), rng)
            gain = np.sqrt(loudest(samples) / loudest(noise) / 10 ** (snr / 10))
            recognizer.reset()
            result = join_results(list(recognizer.recognize((samples + gain * noise) / 2)))
            understood = order["slots"].items() <= result.slots.items()
            right += understood and not result.rejected
            rejected += understood and result.rejected
        print(f"{snr:g} dB: {right / len(orders):.1%} of {len(orders)}; {rejected} more rejected")


if __name__ == "__main__":
    main()
