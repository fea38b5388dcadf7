"""Write one HTML page about a run: its training, its states, and the weak spots of its corpus.

The recordings are aligned again. If they are gone, the page leaves out what needs them.
"""

import argparse
import warnings
from pathlib import Path
from typing import Any

from phonecat.errors import PhonecatError
from phonecat.outputs import check_outputs, write_outputs
from phonecat_trainer.commands.train import add_worker_arguments

_SIGNATURE = rb"(?s)\A<!doctype html>.*: phonecat report</title>"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="RUN", help="a finished run folder")
    parser.add_argument(
        "corpus", type=Path, nargs="?", metavar="CORPUS", help="default: the run's own"
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="default: RUN/report.html"
    )
    add_worker_arguments(parser, cluster=False)


def _check_output(output: Path) -> None:
    """Before the alignment, which may take minutes."""
    if output.is_dir() or output.suffix.lower() not in (".html", ".htm"):
        raise PhonecatError(f"{output} cannot be the report. Name a file that ends in .html.")
    check_outputs([output], _SIGNATURE)


def run(arguments: argparse.Namespace) -> int:
    from threadpoolctl import threadpool_limits

    from phonecat_trainer.corpus import read_corpus
    from phonecat_trainer.report.page import render_page
    from phonecat_trainer.report.speech_facts import study_speech
    from phonecat_trainer.run import Run

    trained = Run.open(arguments.folder)
    output = arguments.output or arguments.folder / "report.html"
    _check_output(output)
    with threadpool_limits(1):  # so that the page is the same on any number of cores
        try:
            how: dict[str, Any] = {
                "language": trained.sources.language,
                "tiers": trained.sources.tiers,
                "more": () if arguments.corpus else trained.sources.more_corpora,
            }
            utterances = read_corpus(arguments.corpus or trained.sources.corpus, **how).utterances
            speech = study_speech(trained, utterances, arguments.workers)
        except PhonecatError as error:
            if arguments.corpus:
                raise
            warnings.warn(
                f"{error} The page leaves out what needs the recordings. If they have moved, "
                "name their corpus after the run folder.",
                stacklevel=1,
            )
            speech = None
        page = render_page(arguments.folder.resolve().name, trained, speech)
    write_outputs({output: page}, _SIGNATURE)
    print(output)
    return 0
