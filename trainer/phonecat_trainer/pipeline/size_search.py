"""Searching over model sizes within a time budget, judged on the held-out speech."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from time import monotonic

from phonecat.error_rates import Errors
from phonecat.errors import PhonecatError
from phonecat_trainer.options import Options
from phonecat_trainer.pipeline.recipe import Candidate, Recipe, tuning_part
from phonecat_trainer.stages.held_out import Task, bigram_graphs, decode, tune_search

_STEP = 1.5


@dataclass(frozen=True)
class Attempt:
    recipe: Recipe
    candidate: Candidate
    errors: Errors

    def beats(self, other: "Attempt") -> bool:
        """By more than about one standard error, so that luck seldom changes the sizes."""
        low, high = self.errors.gain_interval(other.errors)
        return other.errors.rate - self.errors.rate > (high - low) / 4


def _try(recipe: Recipe) -> Attempt:
    job, candidate = recipe.job, recipe.candidate()
    system, language = candidate.system, candidate.language
    judged = tuning_part(candidate.held_out, recipe.speech.held_out)
    tuned = job.stage("search settings", tune_search, system, judged, language)
    task = Task(bigram_graphs(job, system, candidate.held_out, language), [tuned.ngram])
    return Attempt(recipe, candidate, decode(job, system, candidate.held_out, [task])[0][0])


def _neighbours(attempt: Attempt) -> Iterator[Options]:
    """One size changed at a time, those first that redo the fewest stages."""
    options, system = attempt.recipe.options, attempt.candidate.system
    states, units = system.tying.state_count, int(system.densities.bounds[-1])
    if system.kind == "gmm":
        sizes = {"gmm_gaussians": units, "gmm_states": states}
    else:
        sizes = {"substates": units, "states": states}
        if not attempt.recipe.loan.subspace:
            sizes["ubm_gaussians"] = len(system.subspace.projections)
    for name, size in sizes.items():
        for factor in (_STEP, 1 / _STEP):
            yield replace(options, **{name: max(round(size * factor), 2)})  # type: ignore[arg-type]


def search_sizes(
    recipe_for: Callable[[Options], Recipe], options: Options, seconds: float
) -> tuple[list[Attempt], Attempt]:
    """Every attempt, and the best. None starts unless one as slow as the slowest would fit."""
    deadline, slowest = monotonic() + seconds, 0.0
    recipe = recipe_for(options)
    if not recipe.speech.held_out.shards:
        raise PhonecatError(
            "This run holds no speech out of training, so there is nothing to tune on. "
            "Train it on at least 60 utterances, without --quick or `--without tuning`."
        )
    best = _try(recipe)
    attempts = [best]
    while True:
        tried = [attempt.recipe.options for attempt in attempts]
        untried = next((each for each in _neighbours(best) if each not in tried), None)
        started = monotonic()
        if untried is None or started + slowest >= deadline:
            return attempts, best
        attempts.append(_try(recipe_for(untried)))
        slowest = max(slowest, monotonic() - started)
        if attempts[-1].beats(best):
            best = attempts[-1]
