"""From a corpus to a finished run folder."""

from dataclasses import asdict, replace
from pathlib import Path

from phonecat_trainer.corpus import Prepared
from phonecat_trainer.corpus.decoded import forget_samples
from phonecat_trainer.data.noise import audio_files
from phonecat_trainer.engine.job import Job
from phonecat_trainer.options import Options
from phonecat_trainer.pipeline.loan import open_loans
from phonecat_trainer.pipeline.recipe import Outcome, Recipe
from phonecat_trainer.pipeline.sources import read_sources
from phonecat_trainer.pipeline.speech import load_speech
from phonecat_trainer.pipeline.verdict import verdict
from phonecat_trainer.run import HeldOut, Run, Sources
from phonecat_trainer.stages.adaptive import check_labels
from phonecat_trainer.stages.held_out import usual_settings
from phonecat_trainer.stages.lent_alignment import best_lender
from phonecat_trainer.stages.speaker_clusters import train_speaker_clusters


def make_recipe(job: Job, prepared: Prepared, sources: Sources, options: Options) -> Recipe:
    if options.speaker_adaptive:
        check_labels({each.speaker for each in prepared.utterances})
    loans, best = open_loans(sources.init_from, options), 0
    speech = load_speech(job, prepared, options, loans[0], sources)  # any of them gives one plan
    if len(loans) > 1:
        corpus = (speech.training.shards, len(speech.phones), speech.plan.analysis.pitch)
        best = job.stage("borrowing", best_lender, tuple(each.lender for each in loans), *corpus)
    return Recipe(job, speech, options, loans[best])


def run_of(recipe: Recipe, outcome: Outcome, prepared: Prepared, sources: Sources) -> Run:
    lines = verdict(recipe, outcome, prepared)
    return replace(unjudged_run(recipe, outcome, prepared.spelled, sources), verdict=lines)


def unjudged_run(recipe: Recipe, outcome: Outcome, spelled: bool, sources: Sources) -> Run:
    listed = tuple(
        asdict(each) | {"audio": str(each.audio.absolute())}
        for each in recipe.speech.held_out.utterances
    )
    aligned = outcome.candidate.likeliest.shards + outcome.candidate.held_out
    return Run(
        outcome.system,
        outcome.language,
        outcome.tuned.lists if outcome.tuned else usual_settings(outcome.system),
        spelled,
        recipe.speech.hours,
        recipe.options,
        sources,
        HeldOut(outcome.candidate.system, listed) if listed else None,
        recipe.history,
        speaker_clusters=train_speaker_clusters(
            recipe.job, outcome.system, aligned, recipe.options
        ),
        tuned=outcome.tuned,
    )


def check_sources(sources: Sources, options: Options) -> None:
    """A mistake here should not wait for the corpus."""
    if sources.init_from:
        open_loans(sources.init_from, options)
    for option, place in (("--noise", sources.noise), ("--rooms", sources.rooms)):
        if place:
            audio_files(Path(place), option)


def train(job: Job, sources: Sources, options: Options, workers: int) -> Run:
    check_sources(sources, options)
    prepared = read_sources(job, sources, workers)
    recipe = make_recipe(job, prepared, sources, options)
    forget_samples(job.store)
    run = run_of(recipe, recipe.run(), prepared, sources)
    run.save(job.folder)
    return run
