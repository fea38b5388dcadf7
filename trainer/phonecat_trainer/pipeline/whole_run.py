"""From a corpus to a finished run folder."""

from dataclasses import asdict
from pathlib import Path

from phonecat.errors import PhonecatError
from phonecat_trainer.corpus import Prepared, prepare
from phonecat_trainer.engine.job import Job
from phonecat_trainer.models.system import System
from phonecat_trainer.options import Options
from phonecat_trainer.pipeline.recipe import Outcome, Recipe
from phonecat_trainer.pipeline.speech import load_speech
from phonecat_trainer.run import HeldOut, Run, Sources
from phonecat_trainer.stages.adaptive import check_labels
from phonecat_trainer.stages.speaker_clusters import train_speaker_clusters


def read_sources(job: Job, sources: Sources, workers: int) -> Prepared:
    lexicon = Path(sources.lexicon) if sources.lexicon else None
    with job.progress.stage("checking the corpus"):
        prepared = prepare(Path(sources.corpus), lexicon, workers=workers)
    job.progress.say(str(prepared.report))
    return prepared


def open_donor(sources: Sources, options: Options) -> System | None:
    if sources.init_from is None:
        return None
    donor = Run.open(sources.init_from).system
    rate = donor.features.analysis.sample_rate
    if "gmm" in (donor.kind, options.model):
        raise PhonecatError(
            "--init-from lends a UBM and a subspace, which a gmm model does not have. "
            "Both runs must be phonecat or sgmm."
        )
    if options.sample_rate not in (None, rate):
        raise PhonecatError(
            f"{sources.init_from} works at {rate} Hz, and so must a model that starts from it. "
            "Leave out --sample-rate."
        )
    return donor


def make_recipe(job: Job, prepared: Prepared, sources: Sources, options: Options) -> Recipe:
    if options.speaker_adaptive:
        check_labels({each.speaker for each in prepared.utterances})
    donor = open_donor(sources, options)
    return Recipe(job, load_speech(job, prepared, options, donor), options, donor)


def run_of(recipe: Recipe, outcome: Outcome, prepared: Prepared, sources: Sources) -> Run:
    listed = tuple(
        asdict(each) | {"audio": str(each.audio.absolute())}
        for each in recipe.speech.held_out.utterances
    )
    aligned = outcome.candidate.likeliest.shards + outcome.candidate.held_out
    return Run(
        outcome.system,
        outcome.language,
        outcome.settings,
        prepared.spelled,
        recipe.speech.hours,
        recipe.options,
        sources,
        HeldOut(outcome.candidate.system, listed) if listed else None,
        {title: trained.likelihoods for title, trained in recipe.done.items()},
        speaker_clusters=train_speaker_clusters(
            recipe.job, outcome.system, aligned, recipe.options
        ),
    )


def train(job: Job, sources: Sources, options: Options, workers: int) -> Run:
    open_donor(sources, options)  # a mistake there should not wait for the corpus
    prepared = read_sources(job, sources, workers)
    recipe = make_recipe(job, prepared, sources, options)
    run = run_of(recipe, recipe.run(), prepared, sources)
    run.save(job.folder)
    return run
