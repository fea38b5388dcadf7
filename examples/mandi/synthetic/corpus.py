"""Make a corpus of synthetic voices on a telephone line. test.tsv has voices of its own."""

import argparse
import itertools
import random
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from .. import run_command
from ..espeak import RATE
from ..script import caller_lines
from ..tables import TABLES, read_language
from .nonsense import nonsense_lines
from .voices import VOICES, Channel, Speaker, with_echo

_MOST_TEST_LINES = 30  # for each voice


def write_part(
    folder: Path, group: str, language: str, lines: Iterator[str], each: int, quiet: bool
) -> None:
    """`each` lines in every voice of the group. The manifest is written last."""
    rng = np.random.default_rng(list(f"{language} {group}".encode()))
    rows, seconds = ["audio\tspeaker\ttext\n"], 0.0
    (folder / group).mkdir(parents=True, exist_ok=True)
    for variant, take in itertools.product(VOICES[group], range(each)):
        text, name = next(lines), f"{group}/{variant}-{take}.wav"
        # On a call, a reply follows seconds of background noise. The model must hear that too.
        # It comes in pairs of takes, since every second line may be nonsense.
        longest = [0.3, 0.3] if quiet else [2 if take % 4 < 2 else 0.5, 0.75]
        pauses = rng.integers(RATE // 10, [int(RATE * pause) for pause in longest])
        speech = np.pad(Speaker(language, variant, group == "train").say(text, rng), pauses)
        if not quiet and rng.random() < 0.3:
            speech = with_echo(speech, rng)
        snr_db = rng.uniform(25, 40) if quiet else rng.uniform(3, 35)
        channel = Channel(rng, snr_db, seconds=len(speech) / RATE)
        soundfile.write(folder / name, channel.carry(speech), RATE)
        rows.append(f"{name}\tsynthetic-{variant}\t{text}\n")
        seconds += len(speech) / RATE
    manifest = folder / f"{group}.tsv"
    manifest.with_suffix(".part").write_text("".join(rows), encoding="utf-8")
    manifest.with_suffix(".part").replace(manifest)
    print(f"{manifest}: {seconds / 60:.1f} minutes in {len(VOICES[group])} synthetic voices")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("language", help="a column of the tables, and a voice of eSpeak NG")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--tables", type=Path, default=TABLES, metavar="FOLDER")
    parser.add_argument("--lines", type=int, default=20, help="for each voice (default: 20)")
    parser.add_argument(
        "--crops-only", action="store_true", help="crop names alone, also listed in phrases.txt"
    )
    parser.add_argument("--quiet-line", action="store_true", help="little noise and no echo")
    parser.add_argument(
        "--nonsense", action="store_true", help="made-up words in every second training line"
    )
    arguments = parser.parse_args()
    language, folder = read_language(arguments.language, arguments.tables), arguments.output
    lines = caller_lines(language, "synthetic")
    if arguments.crops_only:
        names = [crop.names[0] for crop in language.items["crop"].values()]
        lines = itertools.cycle(random.Random(0).sample(names, len(names)))
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "phrases.txt").write_text("\n".join(names) + "\n", encoding="utf-8")
    each, quiet = arguments.lines, arguments.quiet_line
    write_part(folder, "test", language.name, lines, min(each, _MOST_TEST_LINES), quiet)
    if arguments.nonsense:
        lines = itertools.chain.from_iterable(zip(lines, nonsense_lines(language), strict=False))
    write_part(folder, "train", language.name, lines, each, quiet)


if __name__ == "__main__":
    run_command(main)
