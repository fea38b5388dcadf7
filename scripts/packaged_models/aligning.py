"""A subspace model from a sample of the speech, and all of the speech aligned by it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from clips import RATE
from pronouncing import Spoken

from phonecat.language.lexicon import Lexicon
from phonecat.language.phones import SILENCE
from phonecat_trainer.corpus import Utterance
from phonecat_trainer.data.augment import Alteration
from phonecat_trainer.data.extract import Recording, draw, extract_shards, make_buckets
from phonecat_trainer.data.shards import Shards, inherit_alignment
from phonecat_trainer.engine.archive import stored
from phonecat_trainer.engine.job import Job
from phonecat_trainer.models.system import System
from phonecat_trainer.options import Options
from phonecat_trainer.pipeline.loan import Loan
from phonecat_trainer.pipeline.plan import make_plan
from phonecat_trainer.pipeline.recipe import Recipe
from phonecat_trainer.pipeline.speech import Part, Speech
from phonecat_trainer.stages.alignment import align
from phonecat_trainer.stages.language import Language

# The sizes keep `any` under 4 MB. MMI would cost much, and add little beside the network.
OPTIONS = Options(
    model="sgmm", sample_rate=RATE, without=("mmi",), states=1100, substates=2200,
    ubm_gaussians=80, gmm_states=900, gmm_gaussians=5000,
)  # fmt: skip
_SUBSPACE_HOURS, _HELD_OUT_HOURS = 4.0, 0.25
_HELD_OUT_SPEAKER_SECONDS = 60  # those who said more are too few to spare
# What the network's mixing cannot do in the bands' powers. It adds the noise afresh.
_COPY = Alteration(
    (0.88, 1.12), microphone=0.4, room=0.6, telephone=0.3, noise=0.25, snr_db=(8.0, 30.0),
    trim=0.1, padding=0.5, clipping=0.08, gate=0.03,
)  # fmt: skip


@stored
@dataclass(frozen=True)
class AlignedSpeech:
    system: System
    language: Language
    buckets: tuple[tuple[Shards, ...], ...]  # of each group: each bucket's versions
    held_out: Shards
    held_out_copies: Shards
    held_out_utterances: tuple[dict[str, Any], ...]
    recorded_file: str
    hours: float


def _recordings(spoken: Spoken, folder: Path) -> list[Recording]:
    return [
        Recording(
            Utterance(clip.digest, folder / clip.audio, words, clip.speaker, origin=clip.audio),
            clip.digest,
            clip.seconds,
        )
        for clip, words in spoken
    ]


def _leading(recordings: Sequence[Recording], hours: float) -> int:
    seconds = 0.0
    for count, each in enumerate(recordings):
        if (seconds := seconds + each.seconds) > 3600 * hours:
            return count
    return len(recordings)


def _held_out_speakers(recordings: Sequence[Recording]) -> set[str | None]:
    seconds: dict[str | None, float] = {}
    for each in recordings:
        seconds[each.utterance.speaker] = seconds.get(each.utterance.speaker, 0) + each.seconds
    spare = [r for r in recordings if seconds[r.utterance.speaker] < _HELD_OUT_SPEAKER_SECONDS]
    spare.sort(key=lambda each: draw(f"held out {each.utterance.speaker}"))
    return {each.utterance.speaker for each in spare[: _leading(spare, _HELD_OUT_HOURS)]}


def parted(groups: Sequence[Spoken], folder: Path) -> tuple[list[list[Recording]], list[Recording]]:
    """Each group's recordings to train on, and those held out of the first."""
    recordings = [_recordings(spoken, folder) for spoken in groups]
    spared = _held_out_speakers(recordings[0])
    training = [[r for r in each if r.utterance.speaker not in spared] for each in recordings]
    return training, [each for each in recordings[0] if each.utterance.speaker in spared]


def _sample(parts: Sequence[Part], shares: Sequence[float]) -> Part:
    """A bucket is a random draw from its part."""
    sample = []
    for each, share in zip(parts, shares, strict=True):
        rows = [*zip(each.buckets, each.shards, *each.copies, strict=True)]
        hours = sum(recording.seconds for bucket in each.buckets for recording in bucket) / 3600
        sample += rows[: round(len(rows) * share * _SUBSPACE_HOURS / hours)]
    buckets, shards, copies = zip(*sorted(sample, key=lambda row: row[0][0].digest), strict=True)
    return Part(buckets, shards, (copies,))


def align_speech(
    job: Job,
    groups: Sequence[Spoken],
    lexicon: Lexicon,
    folder: Path,
    recorded_file: str,
    loan: Loan,
    aligner: System | Sequence[float],
) -> AlignedSpeech:
    """`aligner` is a system, or each group's share of the speech to train one on."""
    given = aligner if isinstance(aligner, System) else None
    phones = given.tying.phones if given else (SILENCE, *lexicon.phones())
    plan = make_plan(OPTIONS, _SUBSPACE_HOURS, len(phones), RATE, loan)
    plan = replace(plan, alterations=(_COPY,))

    def part(chosen: Sequence[Recording]) -> Part:
        buckets = make_buckets(chosen)
        with job.progress.stage("features"):
            inputs = (lexicon, phones, plan.analysis, plan.alterations, recorded_file)
            shards, copies = zip(*extract_shards(job, buckets, *inputs), strict=True)
        return Part(buckets, shards, (copies,))

    recordings, spared = parted(groups, folder)
    held_out, parts = part(spared), [*map(part, recordings)]
    if given:
        system, sentences = given, sorted(each.words for each in parts[0].utterances)
        language = Language(lexicon.to_json(), 0.5, tuple(sentences))
    else:
        training = _sample(parts, aligner)
        speech = Speech(lexicon, phones, _SUBSPACE_HOURS, plan, training, held_out, recorded_file)
        candidate = Recipe(job, speech, OPTIONS, loan).candidate()
        system, language = candidate.system, candidate.language

    def versions(each: Part) -> tuple[Shards, ...]:
        originals = job.stage("alignment", align, system, each.shards)
        copies = job.map(inherit_alignment, zip(each.copies[0], originals, strict=True))
        return tuple(zip(originals, copies, strict=True))

    listed = (asdict(each) | {"audio": str(each.audio.absolute())} for each in held_out.utterances)
    return AlignedSpeech(
        system,
        language,
        tuple(map(versions, parts)),
        *zip(*versions(held_out), strict=True),
        tuple(listed),
        recorded_file,
        sum(each.seconds for group in (*recordings, spared) for each in group) / 3600,
    )
