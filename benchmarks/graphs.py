"""CPU time of the graph compiler on a run's own words, and of its scorers on real features."""

import argparse
import random
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from phonecat.audio import read_audio
from phonecat.core.onnx_engine import OnnxEngine
from phonecat.graph import compile_alignment
from phonecat.graph.sources import Source, compile_source
from phonecat_export.contents import ACOUSTICS_FILE
from phonecat_export.exporter import LAYOUTS, compiler_for
from phonecat_export.scorer import scorer_files
from phonecat_trainer.run import Run


def report(name: str, work: Callable[[], object], repeats: int = 3) -> None:
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    print(f"{min(seconds):8.3f} s  {name}", flush=True)


def time_compiler(run: Run, arpa: Path | None) -> None:
    compiler, chance = compiler_for(run), random.Random(0)
    lexicon = compiler.pronouncer.lexicon
    words = list(lexicon)
    for size in (1, 3, 5):
        phrases = [" ".join(chance.choices(words, k=size)) for _ in range(1000)]
        report(f"1,000 phrases of {size} random words", lambda p=phrases: compiler.phrases(p))
    source = Source("ngram", arpa)
    report(
        str(arpa or "the n-gram of the transcripts"),
        lambda: compile_source(source, compiler, run.transcripts),
    )
    spoken = chance.choices(run.transcripts, k=1000)
    report(
        "1,000 alignment graphs",
        lambda: [compile_alignment(each, run.lexicon, run.tying.phones) for each in spoken],
    )


def time_scorers(run: Run) -> None:
    acoustics, parts = run.acoustics, []
    for each in run.held_out[:20]:
        audio = read_audio(each.audio, acoustics.sample_rate, start=each.start, end=each.end)
        parts.append(acoustics.features(acoustics.cepstra(audio.samples)))
    if not parts:
        return
    features = np.concatenate(parts)
    scores = np.empty((len(features), acoustics.state_count), np.float32)
    job = f"every state of {len(features):,} frames"
    report(f"{job}, native", lambda: acoustics.score(features))
    for layout in LAYOUTS:
        with tempfile.TemporaryDirectory() as folder:
            files = {ACOUSTICS_FILE: acoustics.content, **scorer_files(acoustics.content, layout)}
            for name, content in files.items():
                Path(folder, name).write_bytes(content)
            scorer = OnnxEngine(Path(folder, "scorer.onnx"), None).score
            report(f"{job}, ONNX {layout}", lambda scorer=scorer: scorer(features, scores))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path)
    parser.add_argument("--lm", type=Path)
    arguments = parser.parse_args()
    run = Run.open(arguments.run)
    time_compiler(run, arguments.lm)
    time_scorers(run)


if __name__ == "__main__":
    main()
