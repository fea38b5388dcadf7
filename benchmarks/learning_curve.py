"""Word errors against minutes of Malayalam, with and without borrowing, and with few speakers.

Ten minutes also get the rest of the corpus with no transcripts.
Prints a table and draws docs/images/minutes.png. Like accuracy.py, it resumes.
"""

import argparse
import os
from dataclasses import replace
from pathlib import Path

from accuracy import Bench
from accuracy_rows import DEFAULT, FROM_NOTHING, MALAYALAM, Corpus
from matplotlib.figure import Figure
from untranscribed import measure, splits

MINUTES, FEW_MINUTES = (5, 10, 20, 60), (5, 20)  # so few speakers did not say an hour
MANY, FEW = 55, 3
CURVES = {
    f"{MANY} speakers": (MANY, DEFAULT, "C0-o"),
    f"{MANY} speakers, without borrowing": (MANY, FROM_NOTHING, "C0--s"),
    f"{FEW} speakers": (FEW, DEFAULT, "C1-o"),
}
UNTRANSCRIBED = {
    "and 69 minutes untranscribed": ("self", "C2^"),
    "the same with the teacher": ("teacher", "C3v"),
}


def sample(minutes: int, speakers: int) -> Corpus:
    key = f"malayalam-{minutes}min-{speakers}speakers"
    return replace(MALAYALAM, key=key, name=key, minutes=minutes, speakers=speakers)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--corpora", type=Path, default=Path("../shared/corpora"))
    parser.add_argument("--work", type=Path, default=Path("build/accuracy"))
    parser.add_argument("--picture", type=Path, default=Path("docs/images/minutes.png"))
    arguments = parser.parse_args()
    bench = Bench(arguments.corpora.absolute(), arguments.work.absolute(), os.cpu_count() or 1)
    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = figure.subplots()
    print(f"| minutes | {' | '.join(map(str, MINUTES))} |\n" + "| --- " * (1 + len(MINUTES)) + "|")
    for name, (speakers, row, style) in CURVES.items():
        rates = {}
        for minutes in FEW_MINUTES if speakers == FEW else MINUTES:
            corpus = sample(minutes, speakers)
            if bench.result(corpus, row) is None:
                bench.measure(corpus, row)
            rates[minutes] = 100 * bench.result(corpus, row)["wer"]
        axes.plot([*rates], [*rates.values()], style, label=name)
        cells = (f"{rates[minutes]:.1f}" if minutes in rates else "" for minutes in MINUTES)
        print(f"| {name} | {' | '.join(cells)} |")
    split = next(each for each in splits(bench.corpora) if each.corpus is MALAYALAM)
    for name, (way, style) in UNTRANSCRIBED.items():
        rate = 100 * measure(split, way, bench.corpora, bench.work / "untranscribed")["wer"]
        axes.plot(10, rate, style, label=name)
        print(f"| {name} | {' | '.join(f'{rate:.1f}' * (each == 10) for each in MINUTES)} |")
    axes.set(xscale="log", xlabel="minutes of recordings", ylabel="word errors, %", ylim=(0, None))
    axes.set_xticks(MINUTES, map(str, MINUTES))
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    figure.savefig(arguments.picture, dpi=110)


if __name__ == "__main__":
    main()
