"""CPU time of `phonecat transcribe` beside PocketSphinx, whole process against whole process.

Both decode the AN4 test set with its own dictionary and language model. PocketSphinx has its stock
English model and default settings, and takes each file as one utterance. The programs take turns,
so that a drifting machine slows all alike, and the medians are shown.
"""

import argparse
import compileall
import json
import os
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import soundfile

import phonecat
from phonecat.error_rates import word_errors
from phonecat_trainer.corpus import Utterance, read_corpus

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
        heard = [json.loads(line)["text"].split() for line in output.splitlines()]
        said = [utterance.words for utterance in self.utterances]
        self.error_rate = word_errors(zip(said, heard, strict=True)).rate

    @property
    def real_time_factor(self) -> float:
        audio = sum(soundfile.info(utterance.audio).duration for utterance in self.utterances)
        return statistics.median(self.cpu_seconds) / audio


def contenders(arguments: argparse.Namespace) -> list[Contender]:
    def test_set(corpus: str) -> tuple[Utterance, ...]:
        return read_corpus(arguments.corpora / corpus / "test.tsv").utterances[: arguments.files]

    def ours(corpus: str, model: Path, engine: str) -> Contender:
        options = ["-m", model, "--engine", engine, "--format", "json"]
        command = [sys.executable, "-m", "phonecat", "transcribe", *options]
        return Contender(f"phonecat, {engine}, {corpus}", command, test_set(corpus.lower()))

    etc = arguments.corpora / "an4" / "etc"
    peer = [sys.executable, "-c", POCKETSPHINX, etc / "an4.lm", etc / "an4.dic"]
    found = [Contender("PocketSphinx, AN4", peer, test_set("an4"))]
    found += [ours("AN4", arguments.an4, engine) for engine in ("native", "onnx")]
    return found + ([ours("Mboshi", arguments.mboshi, "native")] if arguments.mboshi else [])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("an4", type=Path, help="an AN4 model, exported with etc/an4.lm")
    parser.add_argument("--mboshi", type=Path, help="a Mboshi model, exported with bigram.arpa")
    root = Path(__file__).resolve().parents[1]
    beside, downloaded = root.parent / "shared" / "corpora", root / "build" / "corpora"
    parser.add_argument("--corpora", type=Path, default=beside if beside.is_dir() else downloaded)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--files", type=int, help="only the first so many, to try the script")
    arguments = parser.parse_args()
    if not (arguments.corpora / "an4" / "test.tsv").exists():
        parser.error(f"AN4 is not in {arguments.corpora}. `make corpora` downloads it.")
    if arguments.mboshi and not (arguments.corpora / "mboshi" / "test.tsv").exists():
        print(f"Not in {arguments.corpora}, so skipped: Mboshi", file=sys.stderr)
        arguments.mboshi = None
    compileall.compile_dir(phonecat.__path__[0], quiet=2)  # as pip does; a checkout may lack it
    rows = contenders(arguments)
    for _ in range(arguments.repeats):
        for contender in rows:
            contender.run()
    print("| | CPU seconds | real-time factor | times faster | resident | word errors |")
    print("| --- | --- | --- | --- | --- | --- |")
    for row in rows:
        print(
            f"| {row.name} | {statistics.median(row.cpu_seconds):.2f} | {row.real_time_factor:.4f} "
            f"| {rows[0].real_time_factor / row.real_time_factor:.1f} | {row.megabytes:.0f} MB "
            f"| {row.error_rate:.1%} |"
        )


if __name__ == "__main__":
    main()
