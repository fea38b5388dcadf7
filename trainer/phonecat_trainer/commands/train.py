"""Train an acoustic model on recordings and their transcripts, and on recordings without any.

The same command resumes a run that was stopped, and redoes only what a change affects.
"""

import argparse
import os
import shlex
import warnings
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path

from phonecat.cli.options import between
from phonecat.errors import PhonecatError
from phonecat.outputs import check_outputs, note_input
from phonecat.textfile import read_lines
from phonecat_trainer.commands.corpus_options import add_corpus_arguments, reading
from phonecat_trainer.commands.ignored_options import ignored_options
from phonecat_trainer.commands.speaker_options import add_speaker_arguments
from phonecat_trainer.commands.untranscribed_options import (
    add_untranscribed_arguments,
    untranscribed_sources,
)
from phonecat_trainer.options import ADDITIONS, MODELS, NOT_WHEN_QUICK, TYINGS, Options

_SIZES = {
    "copies": (0, 30, "altered copies of each recording"),
    "gmm-states": (1, 60_000, "tied states of the diagonal system"),
    "gmm-gaussians": (1, 2_000_000, "Gaussians of the diagonal system"),
    "states": (1, 60_000, "tied states of the subspace model"),
    "ubm-gaussians": (2, 4096, "shared Gaussians"),
    "substates": (1, 500_000, "substates in all"),
    "subspace": (2, 41, "length of an SGMM's state vectors"),
    "transform-classes": (1, 64, "phone-CAT's transforms for each cluster (Q)"),
    "mmi-iterations": (0, 100, "passes of discriminative training"),
    "epochs": (1, 100_000, "the network's epochs, each about an hour of freshly mixed speech"),
}


def whole_number(least: int, most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"give a whole number from {least} to {most}")
        return int(text)

    return parse


def add_worker_arguments(parser: argparse.ArgumentParser, *, cluster: bool = True) -> None:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    parser.add_argument(
        "--workers",
        type=whole_number(1, 1024),
        default=cores or 1,
        metavar="N",
        help="local threads (default: one for each core)",
    )
    if cluster:
        parser.add_argument("--scheduler", metavar="ADDRESS", help="work on this dask cluster")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "corpus", nargs="*", type=Path, metavar="CORPUS", help="manifests or folders"
    )
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="RUN", help="run folder"
    )
    add_corpus_arguments(parser)
    parser.add_argument(
        "--lexicon", type=Path, metavar="FILE", help="pronunciations (default: the spelling)"
    )
    parser.add_argument("--model", choices=MODELS, help=f"default: {Options.model}")
    parser.add_argument(
        "--tying",
        choices=TYINGS,
        default=Options.tying,
        help="how contexts share states (default: %(default)s)",
    )
    parser.add_argument(
        "--divergence",
        type=between(0.0, 1e12),
        metavar="X",
        help="--tying transforms: split clusters that diverge more (default: from --gmm-states)",
    )
    parser.add_argument(
        "--sample-rate",
        type=whole_number(8000, 48000),
        metavar="HZ",
        help="default: 8000 for telephone speech, else 16000",
    )
    parser.add_argument(
        "--quick", action="store_true", help=f"leave out {', '.join(NOT_WHEN_QUICK)}"
    )
    parser.add_argument(
        "--without",
        action="append",
        default=[],
        choices=ADDITIONS,
        metavar="PART",
        help="leave out one of: %(choices)s (repeatable)",
    )
    parser.add_argument(
        "--init-from", type=Path, metavar="RUN", help="borrow from this run, not a packaged model"
    )
    parser.add_argument(
        "--noise",
        type=Path,
        metavar="FOLDER",
        help="recordings of your callers' noise, to train in",
    )
    parser.add_argument(
        "--rooms",
        type=Path,
        metavar="FOLDER",
        help="impulse responses of your callers' rooms, to train in",
    )
    parser.add_argument(
        "--phone-clusters",
        type=Path,
        metavar="FILE",
        help="phone-CAT: each line lists phones that share a cluster",
    )
    add_worker_arguments(parser)
    add_untranscribed_arguments(parser)
    add_speaker_arguments(parser)
    sizes = parser.add_argument_group("sizes (by default they follow from the amount of speech)")
    for name, (least, most, meaning) in _SIZES.items():
        sizes.add_argument(f"--{name}", type=whole_number(least, most), metavar="N", help=meaning)


def _read_phone_clusters(path: Path) -> dict[str, str]:
    clusters: dict[str, str] = {}
    for number, line in read_lines(path, what="list of phone clusters"):
        for phone in line.split():
            if phone in clusters:
                raise PhonecatError(f"{path}:{number}: {phone} is listed twice. Keep one of them.")
            clusters[phone] = " ".join(line.split())
    return clusters


def _implied_model(arguments: argparse.Namespace) -> str:
    """Only an SGMM has a subspace of any size, or can take over that of another SGMM."""
    from phonecat_trainer.run import Run

    donor = Run.open(arguments.init_from).system if arguments.init_from else None
    lends_sgmm = donor is not None and donor.kind == "sgmm"
    return "sgmm" if arguments.subspace or lends_sgmm else Options.model


def _options(arguments: argparse.Namespace) -> Options:
    if arguments.sample_rate and arguments.sample_rate % 100:
        raise PhonecatError(
            "--sample-rate must be a multiple of 100. Use 16000, or 8000 for the telephone; "
            "recordings at other rates are converted."
        )
    chosen = {field.name: getattr(arguments, field.name) for field in fields(Options)}
    chosen["without"] = tuple(sorted({*arguments.without, *NOT_WHEN_QUICK * arguments.quick}))
    chosen["model"] = arguments.model or _implied_model(arguments)
    if arguments.phone_clusters:
        chosen["phone_clusters"] = _read_phone_clusters(arguments.phone_clusters)
    return Options(**chosen)


def run(arguments: argparse.Namespace) -> int:
    from phonecat_trainer.engine.job import open_job
    from phonecat_trainer.pipeline.whole_run import train
    from phonecat_trainer.run import Sources

    options = _options(arguments)
    surroundings = {"--noise": arguments.noise, "--rooms": arguments.rooms}
    for warning in ignored_options(options, [name for name, path in surroundings.items() if path]):
        warnings.warn(warning, stacklevel=1)
    corpus, *more = [str(path.absolute()) for path in arguments.corpus] or [""]
    paths = (arguments.lexicon, arguments.init_from, *surroundings.values())
    named = reading(arguments) | untranscribed_sources(arguments) | {"more_corpora": tuple(more)}
    sources = Sources(corpus, *(path and str(path.absolute()) for path in paths), **named)
    if arguments.init_from:
        note_input(arguments.init_from / "run.json")
    check_outputs([arguments.output / "run.json"], rb'"result"')
    learn = train
    if sources.untranscribed:  # it imports onnx, which other trainings need not wait for
        from phonecat_trainer.untranscribed.training import self_train

        learn = self_train
    with open_job(
        arguments.output, workers=arguments.workers, scheduler=arguments.scheduler
    ) as job:
        verdict = "\n".join(learn(job, sources, options, arguments.workers).verdict)
        option, path = sources.sayings or ("text", "")
        grammar = "" if option == "text" else f" --{option} {shlex.quote(path)}"
        export = f"phonecat export {shlex.quote(str(arguments.output))} -o MODEL{grammar}"
        job.progress.say(verdict or f"Done. Next: {export}")
    return 0
