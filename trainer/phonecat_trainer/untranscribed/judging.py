"""Whether the untranscribed speech has helped, judged on transcribed speech that was held out."""

from collections import Counter
from dataclasses import dataclass, replace

from phonecat.core.settings import SearchSettings
from phonecat.error_rates import Errors
from phonecat_trainer.arrays import Ints
from phonecat_trainer.data.shards import Shards
from phonecat_trainer.engine.job import Job
from phonecat_trainer.models.system import System
from phonecat_trainer.pipeline.recipe import Candidate, Recipe, judged_part
from phonecat_trainer.stages.held_out import Task, decode, usual_settings
from phonecat_trainer.stages.language import Language, flat_ngram

_BEAM = 12.0
_EASY = 0.1  # a rate of errors, in noise, that leaves little to gain
_MOSTLY = 0.5


@dataclass(frozen=True)
class Comparison:
    plain: Errors
    student: Errors
    trusted_share: float  # of the pieces

    @property
    def gained(self) -> bool:
        return self.student.rate < self.plain.rate or self._is_too_easy

    @property
    def _is_too_easy(self) -> bool:
        """A few people's commands are soon learned, and show nothing of what new voices add.

        Then it is enough that nothing was lost, if the recordings are what the grammar says.
        """
        return (
            self.plain.rate < _EASY
            and self.trusted_share > _MOSTLY
            and self.student.gain_interval(self.plain)[1] >= 0
        )

    def __str__(self) -> str:
        line = (
            f"Word errors on held-out speech and its noisy copies: {self.plain.rate:.1%} from the "
            f"transcripts alone, and {self.student.rate:.1%} with the untranscribed speech."
        )
        if self.gained and self.student.rate >= self.plain.rate:
            line += " That speech is too easy to show a gain, and shows no loss beyond chance."
        return line


def count_errors(
    job: Job, system: System, language: Language, settings: SearchSettings, shards: Shards
) -> tuple[Ints, Ints]:
    """Of each utterance, with its length. Any run of the language's words may be heard."""
    graph = language.compiled(flat_ngram(language.sentences), system.tying)
    errors = decode(job, system, shards, [Task([graph], [settings])])[0][0]
    return errors.errors, errors.lengths


def compare(
    plain: tuple[Recipe, Candidate], student: tuple[Recipe, Candidate], trusted_share: float
) -> Comparison:
    speech, shards = plain[0].speech, judged_part(plain[1].held_out)
    sentences = tuple(sorted(each.words for each in (speech.training + speech.held_out).utterances))

    def errors_of(recipe: Recipe, candidate: Candidate) -> Errors:
        tuned, language = recipe.tune(candidate), replace(candidate.language, sentences=sentences)
        settings = replace(tuned.unigram if tuned else usual_settings(candidate.system), beam=_BEAM)
        inputs = (candidate.system, language, settings, shards)
        errors, lengths = recipe.job.stage("judging", count_errors, *inputs)
        return Errors(errors, lengths, Counter())

    return Comparison(errors_of(*plain), errors_of(*student), trusted_share)
