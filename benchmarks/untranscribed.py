"""Word errors after learning from untranscribed speech, by `phonecat train` as a user runs it.

    python benchmarks/untranscribed.py --row malayalam:self --row gujarati

A row is a split and a way to train on it. Finished stages stay in --work, so it can be stopped.
Other options go to `train`.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from accuracy import interval, prepared, sample_of
from accuracy_rows import GUJARATI, MALAYALAM, MBOSHI, Corpus
from decoding import MEASURE

from phonecat.audio import read_audio
from phonecat_trainer.corpus import Prepared, Utterance, read_corpus
from phonecat_trainer.data.extract import draw

FOREIGN_SHARE, NOISE_SHARE = 0.15, 0.05  # of a mixed folder
FLAGS = {"ngram": "--lm", "phrases": "--phrases"}
SUPERVISED, SELF = ("alone", "all transcribed"), ("self", "self, mixed")
TAUGHT, MORE = ("teacher", "teacher, mixed"), ("50 chosen", "50 at random")


@dataclass(frozen=True)
class Split:
    name: str
    corpus: Corpus
    transcribed: Sequence[Utterance]
    rest: Sequence[Utterance]
    text: Sequence[Utterance] = ()  # whose words make the model that labels; else the test's does
    ways: Sequence[str] = (*SUPERVISED, *SELF, *TAUGHT)
    language: str | None = None


def splits(corpora: Path) -> list[Split]:
    def whole(corpus: Corpus) -> Prepared:
        return prepared(corpora / corpus.train, corpus.lexicon and corpora / corpus.lexicon)

    def others(utterances: Sequence[Utterance], chosen: Sequence[Utterance]) -> list[Utterance]:
        ids = {each.id for each in chosen}
        return [each for each in utterances if each.id not in ids]

    malayalam, mboshi, digits = whole(MALAYALAM), whole(MBOSHI), whole(GUJARATI).utterances
    read = sample_of(malayalam, replace(MALAYALAM, minutes=10, speakers=55)).utterances
    half = tuple(each for each in mboshi.utterances if draw(" ".join(each.words)) % 2)
    few = sample_of(replace(mboshi, utterances=half), replace(MBOSHI, minutes=10)).utterances
    two = [each for each in digits if each.speaker in ("R1S2", "R2S1")]
    return [
        Split(
            "malayalam",
            MALAYALAM,
            read,
            others(malayalam.utterances, read),
            ways=(SUPERVISED[0], SELF[0], *MORE, SELF[1], *TAUGHT),
        ),
        Split("mboshi", MBOSHI, few, others(mboshi.utterances, half), half),
        Split("gujarati-two", GUJARATI, two, others(digits, two), ways=(*SUPERVISED, *SELF)),
        Split("gujarati-none", GUJARATI, (), digits, ways=SELF, language="gu"),
    ]


def manifest(path: Path, utterances: Sequence[Utterance]) -> Path:
    rows = (f"{each.audio}\t{each.speaker}\t{each.text}\n" for each in utterances)
    path.write_text("audio\tspeaker\ttext\n" + "".join(rows), encoding="utf-8")
    return path


def recordings(folder: Path, split: Split, corpora: Path, mixed: bool) -> Path:
    """A mixed folder also has English, the other corpus's language, and recorded noise."""
    if folder.exists():
        return folder
    folder.mkdir()
    for number, each in enumerate(split.rest):
        (folder / f"{number:04}{each.audio.suffix}").symlink_to(each.audio)
    if not mixed:
        return folder
    total = sum(soundfile.info(each.audio).duration for each in split.rest)
    total /= 1 - FOREIGN_SHARE - NOISE_SHARE
    for language in ("english", "mboshi" if split.corpus is MALAYALAM else "malayalam"):
        clips = sorted((corpora / language).rglob("*.opus"), key=lambda path: draw(path.name))
        seconds = 0.0
        while seconds < total * FOREIGN_SHARE / 2:
            (folder / f"{language}-{len(clips)}.opus").symlink_to(clip := clips.pop())
            seconds += soundfile.info(clip).duration
    noises, rng = cycle(sorted((corpora / "noise/train").iterdir())), np.random.default_rng(0)
    for number in range(round(total * NOISE_SHARE / 4)):
        noise = read_audio(next(noises), 16000).samples
        stretch = noise[rng.integers(max(len(noise) - 64000, 1)) :][:64000]
        soundfile.write(folder / f"noise-{number}.flac", stretch, 16000)
    return folder


def phonecat(*arguments: object, under: Sequence[object] = ()) -> bytes:
    command = (*under, sys.executable, "-m", "phonecat", *arguments)
    return subprocess.check_output([*map(str, command)])


def more_transcripts(split: Split, way: str, work: Path) -> Sequence[Utterance]:
    """The chosen ones head the sheet of the row "self". Each counts as its whole recording."""
    if way == "50 chosen":
        sheet = read_corpus(work / "self.tsv").utterances
        numbers = dict.fromkeys(int(Path(each.speaker).stem) for each in sheet)
        return [split.rest[number] for number in numbers][:50]
    if way == "50 at random":
        return [split.rest[k] for k in np.random.default_rng(0).permutation(len(split.rest))[:50]]
    return split.rest if way == "all transcribed" else ()


def training_arguments(split: Split, way: str, corpora: Path, work: Path) -> list[object]:
    corpus, arguments = split.corpus, list[object]()
    if transcribed := [*split.transcribed, *more_transcripts(split, way, work)]:
        name = way if len(transcribed) > len(split.transcribed) else "few"
        arguments.append(manifest(work / f"{name}.tsv", transcribed))
        arguments += ["--lexicon", corpora / corpus.lexicon] if corpus.lexicon else []
    if way in SUPERVISED + MORE:
        return arguments
    mixed = "mixed" in way
    folder = recordings(work / ("mixed" if mixed else "rest"), split, corpora, mixed)
    arguments += ["--untranscribed", folder, *["--teacher"] * ("teacher" in way)]
    arguments += ["--language", split.language] if split.language else []
    if not split.text:
        return [*arguments, FLAGS[corpus.grammar_kind], corpora / corpus.grammar]
    (work / "text.txt").write_text("".join(f"{e.text}\n" for e in split.text), encoding="utf-8")
    return [*arguments, "--text", work / "text.txt"]


def measure(
    split: Split, way: str, corpora: Path, work: Path, options: Sequence[str] = ()
) -> dict[str, Any]:
    """What `eval` reports, and what training cost. All ways share one folder's stages."""
    work.mkdir(parents=True, exist_ok=True)
    corpus, arguments = split.corpus, training_arguments(split, way, corpora, work)
    measured = (sys.executable, "-S", "-c", MEASURE, work / "used")
    phonecat("train", *arguments, *options, "-o", work / "run", under=measured)
    seconds, megabytes = map(float, (work / "used").read_text().split())
    if way == "self":
        shutil.copy(work / "run/to-transcribe.tsv", work / "self.tsv")
    grammar = (FLAGS[corpus.grammar_kind], corpora / corpus.grammar)
    phonecat("export", work / "run", "-o", work / way, *grammar)
    report = phonecat("eval", corpora / corpus.test, "-m", work / way, "--json")
    return {**json.loads(report), "minutes": seconds / 60, "megabytes": megabytes}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--corpora", type=Path, default=Path("../shared/corpora"))
    parser.add_argument("--work", type=Path, default=Path("build/untranscribed"))
    parser.add_argument("--row", action="append", help="only those whose SPLIT:WAY contains this")
    arguments, options = parser.parse_known_args()
    corpora, work = (Path(os.path.abspath(each)) for each in (arguments.corpora, arguments.work))
    print("| split | way | WER | 95% interval | CPU minutes of new stages | peak MB |")
    print("| --- " * 6 + "|")
    for split in splits(corpora):
        for way in split.ways:
            if any(text in f"{split.name}:{way}" for text in arguments.row or [""]):
                result = measure(split, way, corpora, work / split.name, options)
                cells = (split.name, way, f"{100 * result['wer']:.1f}", interval(result, "wer"))
                costs = (f"{result['minutes']:.1f}", f"{result['megabytes']:.0f}")
                print(f"| {' | '.join(cells + costs)} |", flush=True)


if __name__ == "__main__":
    main()
