"""A corpus made ready for the stages: checked, split, and on disk as shards."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from phonecat.language.lexicon import Lexicon
from phonecat.language.phones import SILENCE
from phonecat_trainer.corpus import AudioFacts, CorpusError, Prepared, Utterance
from phonecat_trainer.data.augment import Alteration
from phonecat_trainer.data.extract import (
    Bucket,
    Recording,
    extract_shards,
    make_buckets,
    store_recorded,
)
from phonecat_trainer.data.shards import Shards
from phonecat_trainer.data.split import hold_out
from phonecat_trainer.engine.job import Job
from phonecat_trainer.models.features import Analysis
from phonecat_trainer.options import Options
from phonecat_trainer.pipeline.loan import Loan
from phonecat_trainer.pipeline.plan import Plan, make_plan
from phonecat_trainer.run import Sources
from phonecat_trainer.stages.adaptive import NOBODY, Speakers

_NARROWBAND_SHARE = 0.2
LEAST_TO_JUDGE = 20  # utterances
LEAST_SECONDS = 6  # LDA needs several frames for each of its 165 inputs


@dataclass(frozen=True)
class Part:
    """Recordings, with their shards in the same order."""

    buckets: tuple[Bucket, ...]
    shards: Shards
    copies: tuple[Shards, ...]  # for each alteration

    @classmethod
    def of(cls, buckets: Sequence[Bucket], versions: Sequence[Shards], copies: int) -> "Part":
        """`versions` holds each bucket's shard, and then its copies."""
        shards, *rest = (tuple(each[k] for each in versions) for k in range(1 + copies))
        return cls(tuple(buckets), shards, tuple(rest))

    def __add__(self, other: "Part") -> "Part":
        copies = tuple(a + b for a, b in zip(self.copies, other.copies, strict=True))
        return Part(self.buckets + other.buckets, self.shards + other.shards, copies)

    @property
    def recordings(self) -> list[Recording]:
        return [recording for bucket in self.buckets for recording in bucket]

    @property
    def utterances(self) -> list[Utterance]:
        return [recording.utterance for recording in self.recordings]

    def unaligned(self, aligned: Shards) -> list[Utterance]:
        """`aligned` holds this part's unaltered shards, among others."""
        scores = {shard.cepstra_file: shard.alignment.scores for shard in aligned}
        return [
            bucket[index].utterance
            for bucket, shard in zip(self.buckets, self.shards, strict=True)
            for index in np.flatnonzero(np.isnan(scores[shard.cepstra_file]))
        ]


@dataclass(frozen=True)
class Speech:
    lexicon: Lexicon
    phones: tuple[str, ...]
    hours: float
    plan: Plan
    training: Part
    held_out: Part
    recorded_file: str | None = None


def recordings_of(prepared: Prepared) -> list[Recording]:
    facts = prepared.facts
    return [
        Recording(each, facts[each.id].digest, facts[each.id].seconds)
        for each in prepared.utterances
    ]


def choose_sample_rate(prepared: Prepared) -> int:
    return rate_for([prepared.facts[each.id] for each in prepared.utterances])


def rate_for(facts: Collection[AudioFacts]) -> int:
    """8 kHz if much of the speech is telephone speech, else 16 kHz."""
    narrow = math.fsum(fact.seconds for fact in facts if fact.narrowband)
    return 8000 if narrow > _NARROWBAND_SHARE * math.fsum(fact.seconds for fact in facts) else 16000


def hours_of(recordings: Iterable[Recording]) -> float:
    return math.fsum(recording.seconds for recording in recordings) / 3600


def phones_of(lexicon: Lexicon) -> tuple[str, ...]:
    return (SILENCE, *(phone for phone in lexicon.phones() if phone != SILENCE))


def store_surroundings(job: Job, sources: Sources, rate: int) -> str | None:
    noise, rooms = (Path(each) if each else None for each in (sources.noise, sources.rooms))
    return store_recorded(job, noise, rooms, rate)


def extract_part(
    job: Job,
    recordings: Sequence[Recording],
    lexicon: Lexicon,
    phones: tuple[str, ...],
    analysis: Analysis,
    alterations: Sequence[Alteration] = (),
    recorded_file: str | None = None,
) -> Part:
    buckets = make_buckets(recordings)
    made = extract_shards(job, buckets, lexicon, phones, analysis, alterations, recorded_file)
    return Part.of(buckets, made, len(alterations))


def load_speech(
    job: Job, prepared: Prepared, options: Options, loan: Loan, sources: Sources
) -> Speech:
    recordings = recordings_of(prepared)
    hours = hours_of(recordings)
    if 3600 * hours < LEAST_SECONDS:
        raise CorpusError(
            f"The corpus has {3600 * hours:.1f} s of usable speech, and training needs at least "
            f"{LEAST_SECONDS} s. Record more: a useful model takes some minutes."
        )
    lexicon, phones = prepared.lexicon, phones_of(prepared.lexicon)
    plan = make_plan(options, hours, len(phones), choose_sample_rate(prepared), loan)
    recorded_file = store_surroundings(job, sources, plan.analysis.sample_rate)
    if sources.untranscribed:  # what it adds must be judged, however roughly
        training, held_out = hold_out(recordings, LEAST_TO_JUDGE)
    else:
        training, held_out = hold_out(recordings) if options.uses("tuning") else (recordings, [])
    with job.progress.stage("features"):
        job.progress.status(f"{hours:.2f} hours, {len(plan.alterations)} altered copies")
        how = (lexicon, phones, plan.analysis, plan.alterations, recorded_file)
        parts = extract_part(job, training, *how), extract_part(job, held_out, *how)
        return Speech(lexicon, phones, hours, plan, *parts, recorded_file)


def speakers_of(speech: Speech) -> Speakers:
    parts = (speech.training, speech.held_out)
    # In the order of the audio's digests, so renaming a speaker changes nothing.
    names = dict.fromkeys(each.speaker for part in parts for each in part.utterances)
    numbers = {name: NOBODY if name is None else number for number, name in enumerate(names)}
    speakers = Speakers({}, {})
    for part in parts:
        for bucket, shard, *copies in zip(part.buckets, part.shards, *part.copies, strict=True):
            groups = np.array([numbers[each.utterance.speaker] for each in bucket])
            speakers.originals[shard.cepstra_file] = groups
            speakers.copies.update({copy.cepstra_file: groups for copy in copies})
    return speakers
