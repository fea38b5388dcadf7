"""List a corpus's problems, with its hours and speakers.

Nothing is changed. The exit status is 2 if training would leave anything out, and 0 otherwise.
"""

import argparse
import json
import os
import sys

from phonecat.cli import USER_MISTAKE, options, tell
from phonecat_trainer.commands.corpus_options import add_corpus_arguments, reading
from phonecat_trainer.corpus import check_corpus
from phonecat_trainer.corpus.report import KINDS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("corpus", metavar="CORPUS", help="a manifest or a folder")
    parser.add_argument("--lexicon", metavar="FILE", help="(default: words are spelled by letters)")
    add_corpus_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print the report as one JSON object")
    parser.add_argument(
        "--workers",
        type=options.between(1, 1024),
        default=min(8, os.cpu_count() or 1),
        metavar="N",
        help="recordings read at once (default: the cores, up to 8)",
    )


def run(arguments: argparse.Namespace) -> int:
    progress = _show_progress if sys.stderr.isatty() else None
    report = check_corpus(
        arguments.corpus,
        arguments.lexicon,
        workers=arguments.workers,
        progress=progress,
        **reading(arguments),
    ).report
    print(json.dumps(report.to_dict(), ensure_ascii=False) if arguments.json else report.text())
    lost = report.listed - report.usable
    if not lost and not any(KINDS[problem.kind].leaves_out for problem in report.problems):
        return 0
    sys.stdout.flush()
    what = f"{lost} of {report.listed} utterances" if lost else "parts of the long recordings"
    tell(f"{arguments.corpus}: {what} cannot be used until mended.")
    return USER_MISTAKE


def _show_progress(done: int, total: int) -> None:
    if done % 20 == 0 or done == total:
        line = "" if done == total else f"reading recordings: {done} of {total}"
        print(f"\r{line:<50}\r", end="", file=sys.stderr, flush=True)
