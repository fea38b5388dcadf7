"""From the files that the user named to sentences that the recipe can train on."""

from phonecat_trainer.corpus import Prepared, prepare
from phonecat_trainer.corpus.memory import Memory
from phonecat_trainer.engine.fingerprint import code_fingerprint
from phonecat_trainer.engine.job import Job
from phonecat_trainer.pipeline.speech import choose_sample_rate
from phonecat_trainer.run import Sources
from phonecat_trainer.sentences.settling import settle


def read_sources(job: Job, sources: Sources, workers: int) -> Prepared:
    with job.progress.stage("checking the corpus"):
        prepared = prepare(
            sources.corpus,
            sources.lexicon,
            language=sources.language,
            more=sources.more_corpora,
            tiers=sources.tiers,
            workers=workers,
            memory=Memory(job.store / "checked.json", code_fingerprint()),
            store=job.store,
        )
    job.progress.say(str(prepared.report))
    return settle(job, prepared, choose_sample_rate(prepared))
