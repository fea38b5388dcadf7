"""Rebuilds the English model that ships in the package, from AN4's training set alone.

    python scripts/build_english_model.py ../shared/corpora/an4

Besides whole recordings it trains on single words cut tight from them, since that is how many
clips reach a recogniser.
"""

import argparse
import json
import math
import string
import subprocess
import sys
from pathlib import Path

from phonecat.files import write_atomically
from phonecat.folder import BUILT_IN_MODEL
from phonecat_trainer.align.forced import align_corpus
from phonecat_trainer.corpus import read_corpus
from phonecat_trainer.run import Run

DIGITS = ["ZERO", "ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE"]
COMMANDS = ["YES", "NO", "GO", "STOP", "START", "HELP", "ENTER", "ERASE", "REPEAT", "RUBOUT"]
SHARES = ((DIGITS, 0.55), (list(string.ascii_uppercase), 0.1), (COMMANDS, 0.05), (["</s>"], 0.3))
CUT_MARGIN_SECONDS = 0.02

NOTICE = """This model was trained on the AN4 database of Carnegie Mellon University
(https://github.com/cmusphinx/an4), and holds its pronunciations. AN4's terms follow.

"""


def phonecat(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", "phonecat", *map(str, arguments)], check=True)


def with_cut_words(manifest: Path, run: Run) -> str:
    """A JSON Lines manifest: every recording, then its digits and commands alone."""
    rows = []
    for aligned in align_corpus(run, read_corpus(manifest).utterances, workers=2):
        each = aligned.utterance
        whole = {"audio_filepath": str(each.audio.absolute()), "speaker": each.speaker}
        rows.append(whole | {"text": " ".join(each.words)})
        for word in aligned.words:
            start = max(word.start / 100 - CUT_MARGIN_SECONDS, 0)
            end = min(word.end / 100 + 2 * CUT_MARGIN_SECONDS, aligned.seconds)
            if word.label in DIGITS + COMMANDS and end - start > 0.25:
                span = {"offset": round(start, 2), "duration": round(end - start, 2)}
                rows.append(whole | span | {"text": word.label})  # type: ignore[operator]
    return "".join(json.dumps(row) + "\n" for row in rows)


def unigram() -> str:
    lines = [
        f"{math.log10(share / len(words)):.4f}\t{word}" for words, share in SHARES for word in words
    ]
    header = ["\\data\\", f"ngram 1={len(lines) + 1}", "", "\\1-grams:", "-99\t<s>"]
    return "\n".join([*header, *lines, "", "\\end\\", ""])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("an4", type=Path, help="the folder with train.tsv, etc/an4.dic and LICENSE")
    parser.add_argument("--work", type=Path, default=Path("build/english"))
    parser.add_argument("--output", type=Path, default=BUILT_IN_MODEL)
    arguments = parser.parse_args()
    an4, work = arguments.an4, arguments.work
    common = ("--lexicon", an4 / "etc/an4.dic", "--sample-rate", 8000)

    phonecat(
        "train", an4 / "train.tsv", "-o", work / "aligner", *common, "--quick", "--model", "gmm"
    )
    write_atomically(
        work / "corpus.jsonl", with_cut_words(an4 / "train.tsv", Run.open(work / "aligner"))
    )
    phonecat("train", work / "corpus.jsonl", "-o", work / "run", *common, "--copies", 6)
    write_atomically(work / "words.arpa", unigram())
    phonecat("export", work / "run", "-o", arguments.output, "--lm", work / "words.arpa")
    write_atomically(arguments.output.with_name("NOTICE"), NOTICE + (an4 / "LICENSE").read_text())


if __name__ == "__main__":
    main()
