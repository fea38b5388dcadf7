"""From a corpus to a finished run folder."""

from dataclasses import asdict
from pathlib import Path

from phonecat_trainer.corpus import Prepared, prepare
from phonecat_trainer.engine.job import Job
from phonecat_trainer.options import Options
from phonecat_trainer.recipe import Recipe
from phonecat_trainer.run import HeldOut, Run, Sources
from phonecat_trainer.speech import load_speech


def read_sources(job: Job, sources: Sources, workers: int) -> Prepared:
    lexicon = Path(sources.lexicon) if sources.lexicon else None
    with job.progress.stage("checking the corpus"):
        prepared = prepare(Path(sources.corpus), lexicon, workers=workers)
    job.progress.say(str(prepared.report))
    return prepared


def train(job: Job, prepared: Prepared, sources: Sources, options: Options) -> Run:
    speech = load_speech(job, prepared, options)
    recipe = Recipe(job, speech, options)
    system, language, settings, untouched = recipe.run()
    listed = tuple(
        asdict(each) | {"audio": str(each.audio.absolute())} for each in speech.held_out.utterances
    )
    run = Run(
        system,
        language,
        settings,
        prepared.spelled,
        speech.hours,
        options,
        sources,
        HeldOut(untouched, listed) if untouched else None,
        {title: trained.likelihoods for title, trained in recipe.done.items()},
    )
    run.save(job.folder)
    return run
