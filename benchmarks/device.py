"""What libphonecat costs a C program: load time, memory, threads, and a very long stream.

    python benchmarks/device.py MODEL CORPUS [--hours 10] [--sphinx LM DICTIONARY]

With --sphinx, PocketSphinx's load time and memory for each further decoder are measured too.
Needs Linux, cmake and a C compiler. Loading and threads take wall time: keep the machine idle.
"""

import argparse
import json
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from phonecat import Model, Recognizer
from phonecat.audio import read_audio
from phonecat_trainer.corpus import read_corpus

HERE = Path(__file__).resolve().parent
LIBRARY = HERE.parent / "runtime" / "libphonecat"


def _run(*command: object) -> None:
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)


def build_library(work: Path) -> Path:
    """Returns the folder that holds the static library and the example program."""
    _run("cmake", "-S", LIBRARY, "-B", work, "-DBUILD_SHARED_LIBS=OFF")
    _run("cmake", "--build", work)
    return work


def build(work: Path) -> Path:
    sources = (f"-I{LIBRARY}/include", HERE / "device.c", build_library(work) / "libphonecat.a")
    _run("cc", "-O2", *sources, "-lm", "-pthread", "-o", work / "device")
    return work / "device"


def write_audio(model: Model, corpus: Path, paused: Path, unbroken: Path) -> None:
    """The recordings with a second of silence after each, and their words with no gaps at all."""
    rate = model.sample_rate
    with paused.open("wb") as with_pauses, unbroken.open("wb") as without:
        for each in read_corpus(corpus).utterances:
            audio = read_audio(each.audio, rate, start=each.start, end=each.end).samples
            samples = (audio.clip(-1, 1) * 32767).astype("<i2")
            with_pauses.write(np.pad(samples, (0, rate)).tobytes())
            for result in Recognizer(model).recognize([audio]):
                for word in result.words:
                    without.write(samples[int(word.start * rate) : int(word.end * rate)].tobytes())


def report_pocketsphinx(language_model: str, dictionary: str) -> None:
    from pocketsphinx import Decoder

    def resident_mb() -> float:
        return int(Path("/proc/self/status").read_text().split("VmRSS:")[1].split()[0]) / 1024

    decoders, times, sizes = [], [], []
    for _ in range(7):
        start, before = time.perf_counter(), resident_mb()
        decoders.append(Decoder(lm=language_model, dict=dictionary, loglevel="FATAL"))
        times.append(1000 * (time.perf_counter() - start))
        sizes.append(resident_mb() - before)
    print(
        f"PocketSphinx: loads in {statistics.median(times):.0f} ms; "
        f"another decoder, before any audio, {statistics.median(sizes):.1f} MB resident"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model", type=Path)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--hours", type=float, default=10)
    parser.add_argument("--sphinx", nargs=2, metavar=("LM", "DICTIONARY"))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        program = build(Path(scratch))
        paused, unbroken = Path(scratch, "paused.raw"), Path(scratch, "unbroken.raw")
        write_audio(Model(arguments.model), arguments.corpus, paused, unbroken)

        def measure(what: object, audio: Path = paused) -> dict[str, float]:
            command = map(str, (program, arguments.model, audio, what))
            return dict(json.loads(subprocess.check_output(list(command))))

        load = statistics.median(measure("load")["ms"] for _ in range(21))
        print(f"model and first stream: ready in {load:.1f} ms (median of 21 processes)")
        whole = measure("decode")
        print(
            f"decoding {whole['seconds']:.0f} s: {whole['resident_mb']:.1f} MB resident at most, "
            f"{whole['cpu_seconds']:.2f} CPU seconds"
        )
        each = measure("streams")
        print(
            f"another stream: {each['allocated_mb']:.2f} MB allocated, "
            f"{each['resident_mb']:.2f} MB resident after a minute of audio"
        )
        speedup = statistics.median(measure("threads")["speedup"] for _ in range(5))
        print(f"two streams on two threads: {speedup:.2f} times the throughput of one")
        for name, audio in (("with pauses", paused), ("with no pause", unbroken)):
            long = measure(3600 * arguments.hours, audio)
            print(
                f"{arguments.hours:g} h {name}: {long['minute_mb']:.2f} MB after a minute, "
                f"{long['end_mb']:.2f} MB at the end; {long['words']} words in "
                f"{long['utterances']} utterances, the last ending at {long['last_end']:.2f} s"
            )
    if arguments.sphinx:
        report_pocketsphinx(*arguments.sphinx)


if __name__ == "__main__":
    main()
