"""Saying that a training has failed, and why it probably did."""

from collections import Counter

import numpy as np

from phonecat_trainer.corpus import Prepared
from phonecat_trainer.pipeline.recipe import Outcome, Recipe
from phonecat_trainer.stages.trial import trial

_MUCH = 0.3  # of the speech
# Of the letters wrong: by the model itself, or by the monophones that stand in for it. Those get
# 0.4 to 0.6 after some minutes of good speech, and over 0.8 from transcripts that are mixed up.
_USELESS, _USELESS_STAND_IN = 0.6, 0.72
_LITTLE_MINUTES = 3
_FAST_PHONES, _SLOW_PHONES = 20, 1.0  # a second


def verdict(recipe: Recipe, outcome: Outcome, prepared: Prepared) -> tuple[str, ...]:
    """Lines for the user, or none if the training went well."""
    speech, candidate = recipe.speech, outcome.candidate
    unaligned = speech.training.unaligned(candidate.likeliest.shards)
    lost = prepared.unmatched_seconds + sum(prepared.facts[each.id].seconds for each in unaligned)
    share = lost / (3600 * speech.hours + prepared.unmatched_seconds)
    inputs = (candidate.likeliest.system, candidate.likeliest.shards, speech.held_out.shards)
    words, letters = recipe.job.stage("a trial", trial, *inputs, outcome.language)
    lines = []
    if share > _MUCH:
        lines.append(
            f"Warning: {share:.0%} of the speech ({lost / 60:.1f} min) did not align with its "
            "text, and was left out."
        )
    if letters > (_USELESS if speech.held_out.shards else _USELESS_STAND_IN):
        lines.append(
            f"The training has failed: a trial on held-out speech got {words:.0%} word errors, "
            f"with {letters:.0%} of the letters wrong."
        )
    return (*lines, f"The likely cause: {_cause(prepared, share > _MUCH)}") if lines else ()


def _cause(prepared: Prepared, unaligned: bool) -> str:
    utterances, lexicon, report = prepared.utterances, prepared.lexicon, prepared.report
    seconds = np.array([prepared.facts[each.id].seconds for each in utterances])
    phones = [sum(len(lexicon[word][0].phones) for word in each.words) for each in utterances]
    pace = float(np.median(phones / seconds))
    kinds = Counter(problem.kind for problem in report.problems)
    if prepared.unmatched_seconds and unaligned:
        return (
            "the transcripts of the long recordings leave much out, or are not what was said. "
            "left-out.tsv in the run folder has the times."
        )
    if pace > _FAST_PHONES:
        return (
            f"the texts are too long for their audio, at {pace:.0f} phones a second. "
            "Check the times and the sample rates."
        )
    if kinds["unspaced-text"]:
        return "the text has no spaces between its words. Part them, and train again."
    if 2 * kinds["steady-audio"] > len(utterances):
        return "most recordings are steady noise, with no speech above it. Listen to some."
    if pace < _SLOW_PHONES:
        return "the texts are far too short for their audio. Write down all that is said."
    if seconds.sum() < 60 * _LITTLE_MINUTES and not unaligned:
        return (
            f"{seconds.sum() / 60:.1f} min of speech is too little, or the transcripts do not "
            "belong to their recordings."
        )
    return (
        "the transcripts do not belong to their recordings, as when rows have slipped or the text "
        "is a translation. Listen to a few. `phonecat align` ranks the most doubtful."
    )
