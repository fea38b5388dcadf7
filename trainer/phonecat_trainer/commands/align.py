"""Write word and phone times for a corpus, and rank the transcripts that are probably wrong.

The folder gets words.ctm, phones.ctm, a Praat TextGrid for each recording, and doubtful.tsv.
"""

import argparse
import math
from pathlib import Path

from phonecat_trainer.commands.train import add_worker_arguments

_SHOWN = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="RUN", help="a finished run folder")
    parser.add_argument(
        "corpus", type=Path, nargs="?", metavar="CORPUS", help="default: the run's own"
    )
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FOLDER", help="where to write"
    )
    add_worker_arguments(parser, cluster=False)


def run(arguments: argparse.Namespace) -> int:
    from phonecat_trainer.align.files import write_alignments
    from phonecat_trainer.align.forced import align_corpus
    from phonecat_trainer.corpus import read_corpus
    from phonecat_trainer.run import Run

    trained = Run.open(arguments.folder)
    utterances = read_corpus(arguments.corpus or trained.sources.corpus).utterances
    aligned = align_corpus(trained, utterances, arguments.workers)
    ranked = sorted(aligned, key=lambda each: (-each.doubt, each.utterance.id))
    write_alignments(arguments.output, ranked)
    print(f"The most doubtful of {len(ranked)} transcripts (all are in doubtful.tsv):")
    for each in ranked[:_SHOWN]:
        doubt = f"{each.doubt:9.1f}" if math.isfinite(each.doubt) else "unaligned"
        print(f"{doubt}  {each.utterance.origin}  {' '.join(each.utterance.words)}")
    return 0
