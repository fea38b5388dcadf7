"""Trains the systems of docs/measurements, scores them on the test sets, and prints their tables.

Each is exported and scored by `phonecat eval`, so the figures are the product's. Results and
finished stages stay in --work: the script can be stopped, or run a corpus at a time.
"""

import argparse
import json
import os
import subprocess
import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import count, product
from pathlib import Path
from typing import Any

import numpy as np
from accuracy_rows import CORPORA, NOISY, NOISY_TABLE, RATIOS_DB, TABLES, Corpus, Row

from phonecat.error_rates import Errors
from phonecat.files import write_atomically
from phonecat.graph.sources import Source
from phonecat_export.exporter import export
from phonecat_trainer.corpus import Prepared, prepare
from phonecat_trainer.engine.fingerprint import TRAINING_PACKAGES, code_fingerprint
from phonecat_trainer.engine.job import open_job
from phonecat_trainer.pipeline.whole_run import make_recipe, run_of
from phonecat_trainer.run import Run, Sources
from phonecat_trainer.stages.held_out import usual_settings

RATE_COLUMNS = (
    "WER",
    "95% interval",
    "CER",
    "95% interval",
    "state parameters",
    "shared parameters",
)
CHANGE_COLUMNS = ("WER", "change", "95% interval")


def interval(result: dict[str, Any], unit: str) -> str:
    return "{:.1f}–{:.1f}".format(*np.multiply(100, result[f"{unit}_interval"]))


def _code() -> dict[str, str]:
    """A result that other code gave is measured again."""
    return {"code": code_fingerprint((*TRAINING_PACKAGES, "phonecat_export"))}


@cache
def prepared(manifest: Path, lexicon: Path | None) -> Prepared:
    return prepare(manifest, lexicon, workers=os.cpu_count() or 1)


def sample_of(whole: Prepared, corpus: Corpus) -> Prepared:
    if corpus.minutes is None:
        return whole
    said = Counter(each.speaker for each in whole.utterances)
    chosen = {speaker for speaker, _ in said.most_common(corpus.speakers)}
    own = (each for each in whole.utterances if each.speaker in chosen)
    shuffled = sorted(own, key=lambda each: whole.facts[each.id].digest)
    if corpus.speakers:
        turns = {speaker: count() for speaker in chosen}
        shuffled.sort(key=lambda each: next(turns[each.speaker]))
    seconds = np.cumsum([whole.facts[each.id].seconds for each in shuffled])
    return replace(
        whole, utterances=tuple(shuffled[: np.searchsorted(seconds, 60 * corpus.minutes)])
    )


@dataclass
class Bench:
    corpora: Path
    work: Path
    workers: int

    def place(self, corpus: Corpus, row: Row) -> Path:
        return self.work / corpus.key / row.key

    def train(self, corpus: Corpus, row: Row) -> Run:
        manifest = self.corpora / corpus.train
        lexicon, noise = (
            self.corpora / name if name else None for name in (corpus.lexicon, row.noise)
        )
        sources = Sources(str(manifest), lexicon and str(lexicon), None, noise and str(noise))
        speech = sample_of(prepared(manifest, lexicon), corpus)
        with open_job(self.work / corpus.key / "run", workers=self.workers) as job:
            recipe = make_recipe(job, speech, sources, row.options)
            outcome = recipe.run()
            run = run_of(recipe, outcome, speech, sources)
        if row.stage is None:
            return run
        system = recipe.done[row.stage].system
        return replace(run, system=system, settings=usual_settings(system), held=None, tuned=None)

    def measure(self, corpus: Corpus, row: Row) -> None:
        place = self.place(corpus, row)
        print(f"\n{corpus.name}: {row.name}", file=sys.stderr)
        run = self.train(corpus, row)
        run.save(place / "run")
        grammar = Source(corpus.grammar_kind, self.corpora / corpus.grammar)
        export(run, place / "model", {"default": grammar})

        def score(*options: object) -> dict[str, Any]:
            command = (
                "eval",
                self.corpora / corpus.test,
                "-m",
                place / "model",
                "--json",
                *options,
            )
            output = subprocess.check_output([sys.executable, "-m", "phonecat", *map(str, command)])
            return dict(json.loads(output))

        report = score("--details", place / "details.jsonl")
        noise = self.corpora / "noise/test"
        if (
            corpus in NOISY
            and row.key in {each.key for each in TABLES[NOISY_TABLE]}
            and noise.is_dir()
        ):
            report["noisy"] = [score("--noise", noise, "--snr", snr)["wer"] for snr in RATIOS_DB]
        write_atomically(place / "result.json", json.dumps(report | run.description | _code()))

    def result(self, corpus: Corpus, row: Row) -> dict[str, Any] | None:
        path = self.place(corpus, row) / "result.json"
        result = json.loads(path.read_text()) if path.exists() else {}
        return result if _code().items() <= result.items() else None

    def errors(self, corpus: Corpus, row: Row) -> Errors:
        lines = (self.place(corpus, row) / "details.jsonl").read_text().splitlines()
        rows = [json.loads(line) for line in lines]
        counts = np.array([(each["errors"], len(each["said"].split())) for each in rows])
        return Errors(counts[:, 0], counts[:, 1], Counter())

    def figures(self, corpus: Corpus, row: Row, result: dict[str, Any], change: bool) -> list[str]:
        words = f"{100 * result['wer']:.2f}"
        if change:
            if not (row.baseline and self.result(corpus, row.baseline)):
                return [words]
            ours, theirs = self.errors(corpus, row), self.errors(corpus, row.baseline)
            low, high = theirs.gain_interval(ours)
            points = 100 * (ours.rate - theirs.rate)
            return [words, f"{points:+.1f}", f"{100 * low:+.1f} to {100 * high:+.1f}"]
        sizes = (f"{result['parameters'][part] / 1000:,.0f}k" for part in ("state", "shared"))
        letters = f"{100 * result['cer']:.1f}"
        return [words, interval(result, "wer"), letters, interval(result, "cer"), *sizes]

    def comparison(self, rows: list[Row]) -> Iterator[list[str]]:
        changes = any(row.baseline for row in rows)
        yield ["corpus", "system", *(CHANGE_COLUMNS if changes else RATE_COLUMNS)]
        for corpus, row in product(CORPORA, rows):
            if corpus in row.corpora and (result := self.result(corpus, row)):
                yield [corpus.name, row.name, *self.figures(corpus, row, result, changes)]

    def in_noise(self, rows: list[Row]) -> Iterator[list[str]]:
        yield ["recipe", "noise", *(corpus.name for corpus in NOISY)]
        for row in rows:
            results = [self.result(corpus, row) for corpus in NOISY]
            rates = [[each["wer"], *each.get("noisy", ())] if each else [] for each in results]
            for place, noise in enumerate(["none", *(f"{snr} dB SNR" for snr in RATIOS_DB)]):
                cells = (f"{100 * each[place]:.1f}" if each[place:] else "" for each in rates)
                yield [row.name, noise, *cells]
        first = (self.result(corpus, rows[0]) for corpus in NOISY)
        spans = (interval(each, "wer") if each else "" for each in first)
        yield ["95% interval of the first row", "none", *spans]

    def print_tables(self) -> None:
        for title, rows in TABLES.items():
            head, *body = self.in_noise(rows) if title == NOISY_TABLE else self.comparison(rows)
            lines = (head, ["---"] * len(head), *body)
            print(f"\n## {title}\n", *(f"| {' | '.join(line)} |" for line in lines), sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--corpora", type=Path, default=Path("../shared/corpora"))
    parser.add_argument("--work", type=Path, default=Path("build/accuracy"))
    parser.add_argument("--corpus", action="append", choices=[each.key for each in CORPORA])
    parser.add_argument("--row", action="append", help="only rows whose name contains this")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--print-only", action="store_true", help="train nothing more")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # of the words that AN4's language model cannot pronounce
    bench = Bench(arguments.corpora.absolute(), arguments.work.absolute(), arguments.workers)
    present = [each for each in CORPORA if (bench.corpora / each.train).exists()]
    if not present and not arguments.print_only:
        parser.error(f"{arguments.corpora} holds no corpus. `make corpora` downloads AN4.")
    if absent := [each.name for each in CORPORA if each not in present]:
        print(f"Not in {arguments.corpora}, so skipped: {', '.join(absent)}", file=sys.stderr)
    for corpus in present * (not arguments.print_only):
        for row in (row for rows in TABLES.values() for row in rows if corpus in row.corpora):
            chosen = corpus.key in (arguments.corpus or [corpus.key])
            named = any(text in row.name for text in arguments.row or [""])
            if chosen and named and bench.result(corpus, row) is None:
                bench.measure(corpus, row)
    bench.print_tables()


if __name__ == "__main__":
    main()
