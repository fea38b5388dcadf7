"""Search for better model sizes within a time budget, and keep the best in the run folder.

Each attempt reuses the stages that are finished, and is judged on speech held out of training.
"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from phonecat.errors import PhonecatError
from phonecat_trainer.commands.train import add_worker_arguments, whole_number

if TYPE_CHECKING:
    from phonecat_trainer.pipeline.size_search import Attempt


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="RUN", help="a finished run folder")
    parser.add_argument(
        "--minutes",
        type=whole_number(0, 10**6),
        default=30,
        metavar="N",
        help="the time budget (default: %(default)s)",
    )
    add_worker_arguments(parser)


def _print_table(attempts: "list[Attempt]", best: "Attempt") -> None:
    print("states  shared  units  parameters  held-out word errors, % (95% interval)")
    for attempt in attempts:
        system = attempt.candidate.system
        sizes = system.densities.sizes()
        shared = sizes["gaussians"] * ("substates" in sizes)
        parameters = sum(system.densities.parameter_counts().values())
        low, high = attempt.errors.interval()
        print(
            f"{system.tying.state_count:6}  {shared:6}  {system.densities.bounds[-1]:5}  "
            f"{parameters:10}  {100 * attempt.errors.rate:.2f} "
            f"({100 * low:.2f} to {100 * high:.2f}){'  kept' * (attempt is best)}"
        )


def run(arguments: argparse.Namespace) -> int:
    from functools import partial

    from phonecat_trainer.engine.job import open_job
    from phonecat_trainer.pipeline.size_search import search_sizes
    from phonecat_trainer.pipeline.sources import read_sources
    from phonecat_trainer.pipeline.whole_run import make_recipe, run_of
    from phonecat_trainer.run import Run

    trained = Run.open(arguments.folder)
    sources = trained.sources
    if sources.untranscribed:
        raise PhonecatError(
            f"{arguments.folder} learned from untranscribed speech, which `tune` would lose. Tune "
            "a run of the transcripts alone, and give its sizes to `train`."
        )
    with open_job(
        arguments.folder, workers=arguments.workers, scheduler=arguments.scheduler
    ) as job:
        prepared = read_sources(job, sources, arguments.workers)
        recipe_for = partial(make_recipe, job, prepared, sources)
        attempts, best = search_sizes(recipe_for, trained.options, 60 * arguments.minutes)
        run_of(best.recipe, best.recipe.finish(best.candidate), prepared, sources).save(job.folder)
    _print_table(attempts, best)
    return 0
