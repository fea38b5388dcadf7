"""The pieces as shards, and what a labeller makes of them."""

from collections.abc import Sequence
from dataclasses import dataclass

from phonecat.language.lexicon import Lexicon
from phonecat.language.phones import SILENCE
from phonecat_trainer.data.augment import Alteration
from phonecat_trainer.data.extract import Recording
from phonecat_trainer.engine.job import Job
from phonecat_trainer.models.features import Analysis
from phonecat_trainer.pipeline.speech import Part, extract_part
from phonecat_trainer.stages.language import Words
from phonecat_trainer.untranscribed.labelling import Guess, Labeller, digests_of, label
from phonecat_trainer.untranscribed.trust import doubt_about, limit_from


@dataclass(frozen=True)
class Labelling:
    guesses: dict[str, Guess]  # by digest
    limit: float  # of a trusted one's misfit

    def doubt(self, digest: str) -> str | None:
        return doubt_about(self.guesses[digest], self.limit)

    @property
    def trusted(self) -> dict[str, Words]:
        trusted = {key: guess for key, guess in self.guesses.items() if not self.doubt(key)}
        return {key: guess.sounded or guess.words for key, guess in trusted.items()}


@dataclass(frozen=True)
class Pool:
    pieces: Part
    decoys: Part

    @classmethod
    def extract(
        cls,
        job: Job,
        pieces: Sequence[Recording],
        decoys: Sequence[Recording],
        analysis: Analysis,
        alterations: Sequence[Alteration] = (),
        recorded_file: str | None = None,
    ) -> "Pool":
        how = (Lexicon({}), (SILENCE,), analysis)
        with job.progress.stage("features"):
            job.progress.status(f"{len(pieces)} pieces, {len(alterations)} altered copies")
            whole = extract_part(job, pieces, *how, alterations, recorded_file)
            return cls(whole, extract_part(job, decoys, *how))

    def label(self, job: Job, labeller: Labeller, title: str) -> Labelling:
        shards = self.pieces.shards + self.decoys.shards
        digests = digests_of(self.pieces.buckets + self.decoys.buckets)
        guesses = job.stage(title, label, labeller, shards, digests)
        limit = limit_from(guesses.pop(each.digest) for each in self.decoys.recordings)
        return Labelling(guesses, limit)
