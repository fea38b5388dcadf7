"""Write word and phone times for a corpus, and rank the transcripts that are probably wrong.

The folder gets words.ctm, phones.ctm, doubtful.tsv, and a Praat TextGrid and subtitles for each
recording. Long recordings are cut into sentences: see sentences.tsv and left-out.tsv. The exit
status is 2 if little could be aligned.
"""

import argparse
import math
import warnings
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING

from phonecat.cli import tell
from phonecat.errors import PhonecatError
from phonecat_trainer.commands.corpus_options import add_corpus_arguments, reading
from phonecat_trainer.commands.train import add_worker_arguments

if TYPE_CHECKING:
    from phonecat_trainer.align.forced import Aligned
    from phonecat_trainer.align.model import AlignmentModel
    from phonecat_trainer.align.preparation import LeftOut
    from phonecat_trainer.corpus import Corpus

_SHOWN, _SHOWN_UNUSED = 10, 5
_CURE = (
    "Check that each transcript belongs to its recording and is in the order of the speech, and "
    "that the model is of its language."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", metavar="MODEL", help="a run folder, a model folder, or a packaged model: en, any"
    )
    parser.add_argument(
        "corpus", type=Path, nargs="?", metavar="CORPUS", help="default: a run's own"
    )
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FOLDER", help="where to write"
    )
    add_corpus_arguments(parser)
    add_worker_arguments(parser, cluster=False)


def _open(arguments: argparse.Namespace) -> "tuple[AlignmentModel, Corpus]":
    from phonecat_trainer.align.model import AlignmentModel, is_run, open_model
    from phonecat_trainer.corpus import read_corpus
    from phonecat_trainer.run import Run

    how, corpus = reading(arguments), arguments.corpus
    more: tuple[str, ...] = ()
    if is_run(arguments.folder):
        trained = Run.open(arguments.folder)
        model = AlignmentModel.of_run(trained, how["language"])
        more = () if corpus else trained.sources.more_corpora
        corpus, how["tiers"] = (
            corpus or trained.sources.corpus,
            how["tiers"] or trained.sources.tiers,
        )
    else:
        model = open_model(arguments.folder, how["language"])
    if not corpus:
        raise PhonecatError(f"{arguments.folder} has no corpus of its own. Name one after it.")
    language = model.pronouncer.language
    return model, read_corpus(corpus, language=language, tiers=how["tiers"], more=more)


def _judge(ranked: "list[Aligned]", left_out: "list[LeftOut]", folder: Path) -> None:
    from phonecat_trainer.align.coverage import Coverage

    by_audio: dict[Path, tuple[list[Aligned], list[LeftOut]]] = defaultdict(lambda: ([], []))
    for result in ranked:
        by_audio[result.utterance.audio][0].append(result)
    for stretch in left_out:
        by_audio[stretch.utterance.audio][1].append(stretch)
    if (whole := Coverage.of(ranked, left_out)).is_poor:
        raise PhonecatError(
            f"Little was aligned: {whole}. The tables in {folder} list the rest. {_CURE}"
        )
    for audio, (results, stretches) in sorted(by_audio.items()):
        if stretches and (own := Coverage.of(results, stretches)).is_poor:
            warnings.warn(f"{audio}: little of it was aligned: {own}. {_CURE}", stacklevel=1)
    print(f"Aligned {whole}.")


def run(arguments: argparse.Namespace) -> int:
    from phonecat_trainer.align.files import RANKING_FILE, AlignmentFolder
    from phonecat_trainer.align.forced import align_corpus
    from phonecat_trainer.sentences.files import LEFT_OUT_FILE, describe

    model, corpus = _open(arguments)
    folder = AlignmentFolder(arguments.output, corpus.utterances)
    unused = [each for each in corpus.problems if each.kind == "unused"]
    for problem in unused[:_SHOWN_UNUSED]:
        tell(f"passed over: {problem}")
    if len(unused) > _SHOWN_UNUSED:
        tell(f"passed over: {len(unused) - _SHOWN_UNUSED} more. `phonecat check` lists them.")
    left_out: list[LeftOut] = []
    aligned = align_corpus(model, corpus.utterances, arguments.workers, left_out.extend)
    ranked = sorted(aligned, key=lambda each: (-each.mismatch, each.utterance.id))
    folder.write(ranked, left_out)
    stretches = [each.utterance for each in left_out if not each.whole]
    for line in describe(stretches, arguments.output / LEFT_OUT_FILE):
        print(line)
    _judge(ranked, left_out, arguments.output)
    print(f"The worst matches of {len(ranked)} transcripts (all are in {RANKING_FILE}):")
    for each in ranked[:_SHOWN]:
        mismatch = f"{each.mismatch:9.1f}" if math.isfinite(each.mismatch) else "unaligned"
        print(f"{mismatch}  {each.utterance.origin}  {' '.join(each.utterance.words)[:200]}")
    return 0
