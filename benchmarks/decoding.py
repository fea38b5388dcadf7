"""CPU time of `phonecat transcribe` and of the C program beside PocketSphinx, as whole processes.

All decode the test speakers of several splits of AN4 with its own dictionary and language model, as
recorded and in real noise at 10 dB. PocketSphinx has its stock English model and default settings,
and takes each file as one utterance. The C program takes the same audio as one file. PocketSphinx
runs once. Ours run several times, before it and after it, and the medians are shown.

The models stay in --work. Delete them to train again.
"""

import argparse
import compileall
import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import soundfile
from an4_splits import TEST_EVERY, Split, make_split
from device import build_library

import phonecat
from phonecat.audio import read_audio
from phonecat.error_rates import word_errors
from phonecat_trainer.corpus import Utterance, read_corpus
from phonecat_trainer.data.noise import NoiseTest, read_noise

RATE, SNR_DB = 16000, 10

POCKETSPHINX = """
import json, sys, soundfile
from pocketsphinx import Decoder
decoder = Decoder(lm=sys.argv[1], dict=sys.argv[2], loglevel="FATAL")
for path in sys.argv[3:]:
    decoder.start_utt()
    decoder.process_raw(soundfile.read(path, dtype="int16")[0].tobytes(), full_utt=True)
    decoder.end_utt()
    print(json.dumps({"text": decoder.hyp().hypstr if decoder.hyp() else ""}))
"""

# A child's peak memory starts at its parent's size, so the parent is this small program.
MEASURE = """
import os, sys
_, status, used = os.wait4(os.posix_spawn(sys.argv[2], sys.argv[2:], os.environ), 0)
with open(sys.argv[1], "w") as report:
    print(used.ru_utime + used.ru_stime, used.ru_maxrss / 1024, file=report)
sys.exit(os.waitstatus_to_exitcode(status))
"""


@dataclass
class Contender:
    name: str
    command: list[str | Path]
    utterances: tuple[Utterance, ...]
    cpu_seconds: list[float] = field(default_factory=list)
    megabytes: float = 0.0
    error_rate: float = 0.0

    def run(self) -> None:
        files = [utterance.audio for utterance in self.utterances]
        # NumPy's idle BLAS threads would otherwise be charged to PocketSphinx.
        environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
        with tempfile.NamedTemporaryFile() as report:
            command = [sys.executable, "-S", "-c", MEASURE, report.name, *self.command, *files]
            output = subprocess.check_output(command, env=environment)
            seconds, self.megabytes = map(float, report.read().split())
        self.cpu_seconds.append(seconds)
        said = [utterance.words for utterance in self.utterances]
        self.error_rate = word_errors(zip(said, self.heard(output.decode()), strict=True)).rate

    def heard(self, output: str) -> list[list[str]]:
        return [json.loads(line)["text"].split() for line in output.splitlines()]

    @property
    def real_time_factor(self) -> float:
        audio = sum(soundfile.info(utterance.audio).duration for utterance in self.utterances)
        return statistics.median(self.cpu_seconds) / audio


class CProgram(Contender):
    def heard(self, output: str) -> list[list[str]]:
        return [[word for line in output.splitlines() for word in line.split("\t")[-1].split()]]


def in_noise(utterances: Sequence[Utterance], noise: Path, folder: Path) -> Iterator[Utterance]:
    test = NoiseTest(read_noise(noise, RATE), RATE, SNR_DB)
    for number, each in enumerate(utterances):
        path = folder / f"{number}.flac"
        soundfile.write(path, test.mix(read_audio(each.audio, RATE).samples).clip(-1, 1), RATE)
        yield replace(each, audio=path)


def joined(utterances: Sequence[Utterance], path: Path) -> Utterance:
    parts = [soundfile.read(each.audio, dtype="int16")[0] for each in utterances]
    soundfile.write(path, np.concatenate(parts), RATE)
    return replace(utterances[0], audio=path, words=sum((each.words for each in utterances), ()))


def transcribing(name: str, model: Path, engine: str, test: tuple[Utterance, ...]) -> Contender:
    options = ["-m", model, "--engine", engine, "--format", "json"]
    return Contender(name, [sys.executable, "-m", "phonecat", "transcribe", *options], test)


def heats(
    corpora: Path, splits: Sequence[Split], scratch: Path
) -> Iterator[tuple[str, list[Contender]]]:
    """For each split and each kind of audio, the programs. PocketSphinx comes first."""
    program = build_library(scratch / "c") / "phonecat-transcribe"
    etc, noise = corpora / "an4/etc", corpora / "noise/test"
    peer = [sys.executable, "-c", POCKETSPHINX, etc / "an4.lm", etc / "an4.dic"]
    for split in splits:
        for noisy in (False, True) if noise.is_dir() else (False,):
            folder = Path(tempfile.mkdtemp(dir=scratch))
            test = tuple(in_noise(split.test, noise, folder)) if noisy else split.test
            contenders = [
                Contender("PocketSphinx", peer, test),
                *(transcribing(each, split.model, each, test) for each in ("native", "onnx")),
                CProgram("C program", [program, split.model], (joined(test, folder / "all.wav"),)),
            ]
            yield f"{split.name}, {SNR_DB} dB" if noisy else split.name, contenders


def print_heat(title: str, contenders: Sequence[Contender]) -> None:
    for each in contenders:
        ratio = contenders[0].real_time_factor / each.real_time_factor
        # The C program is smaller than the parent that measures it. device.py gives its size.
        resident = "" if isinstance(each, CProgram) else f"{each.megabytes:.0f} MB"
        print(
            f"| {title} | {each.name} | {statistics.median(each.cpu_seconds):.2f} "
            f"| {each.real_time_factor:.4f} | {ratio:.1f} | {resident} "
            f"| {each.error_rate:.1%} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    root = Path(__file__).resolve().parents[1]
    beside, downloaded = root.parent / "shared" / "corpora", root / "build" / "corpora"
    parser.add_argument("--corpora", type=Path, default=beside if beside.is_dir() else downloaded)
    parser.add_argument("--work", type=Path, default=root / "build" / "speed")
    parser.add_argument("--splits", type=int, default=3, choices=range(1, TEST_EVERY + 1))
    parser.add_argument("--mboshi", type=Path, help="a Mboshi model, exported with bigram.arpa")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    corpora = arguments.corpora
    if not (corpora / "an4" / "test.tsv").exists():
        parser.error(f"AN4 is not in {corpora}. `make corpora` downloads it.")
    if arguments.mboshi and not (corpora / "mboshi" / "test.tsv").exists():
        parser.error(f"Mboshi is not in {corpora}. Leave out --mboshi.")
    splits = [make_split(corpora / "an4", k, arguments.work) for k in range(arguments.splits)]
    for package in (phonecat, np):  # as pip does unless told not to; a checkout may lack it
        compileall.compile_dir(package.__path__[0], quiet=2)
    print("| AN4 | | CPU seconds | real-time factor | times faster | resident | word errors |")
    print("| --- " * 7 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        for number, (title, contenders) in enumerate(heats(corpora, splits, Path(scratch))):
            if arguments.mboshi and not number:
                test = read_corpus(corpora / "mboshi/test.tsv").utterances
                contenders.append(transcribing("native, Mboshi", arguments.mboshi, "native", test))
            peer, *ours = contenders
            half = arguments.repeats // 2
            for each in (*ours * half, peer, *ours * (arguments.repeats - half)):
                each.run()
            print_heat(title, contenders)


if __name__ == "__main__":
    main()
