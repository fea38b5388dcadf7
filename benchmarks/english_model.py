"""The built-in English model on single digits, cut tight from AN4's test recordings.

No recording of a stranger's microphone is at hand, so the channels here are simulated.
"""

import argparse
from pathlib import Path

import numpy as np

import phonecat
from phonecat_trainer.align.forced import align_corpus
from phonecat_trainer.corpus import read_corpus
from phonecat_trainer.data.augment import Alteration, alter
from phonecat_trainer.data.extract import read_utterance
from phonecat_trainer.run import Run

DIGITS = ("ZERO", "ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE")
RATE = 8000
CHANNELS = {
    "as recorded, at a random gain": Alteration(),
    "a random microphone and room": Alteration(microphone=1, room=1),
    "those, with noise at 15 dB SNR": Alteration(microphone=1, room=1, noise=1, snr_db=(15, 15)),
    "telephone": Alteration(telephone=1),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="any run trained on AN4, to find the words' times")
    parser.add_argument("corpus", type=Path, help="AN4's test set")
    arguments = parser.parse_args()
    clips = []
    for aligned in align_corpus(
        Run.open(arguments.run), read_corpus(arguments.corpus).utterances, 1
    ):
        samples = read_utterance(aligned.utterance, RATE)
        for word in (word for word in aligned.words if word.label in DIGITS):
            clips.append((word.label, samples[word.start * 80 : (word.end + 2) * 80]))

    model = phonecat.Model()
    grammars = {"its own grammar": None, "a list of the digits": model.compile_phrases(DIGITS)}
    print(f"| {len(clips)} digits | {' | '.join(grammars)} |\n| --- | --- | --- |")
    for name, channel in CHANNELS.items():
        rng, wrong = np.random.default_rng(0), np.zeros(len(grammars))
        for index, (word, samples) in enumerate(clips):
            heard = alter(samples, RATE, channel, rng, other=clips[index - 1][1]).samples
            for column, grammar in enumerate(grammars.values()):
                results = phonecat.Recognizer(model, RATE, grammar=grammar).recognize(heard)
                wrong[column] += " ".join(each.text for each in results if each.text) != word
        print(f"| {name} | {' | '.join(f'{count / len(clips):.1%}' for count in wrong)} |")


if __name__ == "__main__":
    main()
