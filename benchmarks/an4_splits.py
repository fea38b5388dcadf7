"""Splits of AN4's speakers, each with a model of the default recipe. Training resumes."""

import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from phonecat.files import write_atomically
from phonecat_trainer.corpus import Utterance, read_corpus

TEST_EVERY = 8  # of the 84 speakers, as in the published split


@dataclass(frozen=True)
class Split:
    name: str
    model: Path
    test: tuple[Utterance, ...]


def _phonecat(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", "phonecat", *map(str, arguments)], check=True)


def make_split(an4: Path, number: int, work: Path) -> Split:
    """Split 0 is the published one. The others draw their test speakers from all."""
    training, test = (read_corpus(an4 / f"{part}.tsv").utterances for part in ("train", "test"))
    if number:
        everything = (*training, *test)
        tested = sorted({str(each.speaker) for each in everything})[number::TEST_EVERY]
        training = tuple(each for each in everything if each.speaker not in tested)
        test = tuple(each for each in everything if each.speaker in tested)
    folder = work / f"split{number}"
    if not (folder / "model").exists():
        rows = (f"{u.audio.absolute()}\t{u.speaker}\t{' '.join(u.words)}\n" for u in training)
        write_atomically(folder / "train.tsv", "audio\tspeaker\ttext\n" + "".join(rows))
        run = folder / "run"
        _phonecat("train", folder / "train.tsv", "--lexicon", an4 / "etc/an4.dic", "-o", run)
        _phonecat("export", run, "-o", folder / "model", "--lm", an4 / "etc/an4.lm")
    return Split(f"split {number}" if number else "published split", folder / "model", test)
