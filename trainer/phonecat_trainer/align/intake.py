"""A corpus made ready for a finished run to align: in its words, and cut into sentences."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from phonecat.errors import PhonecatError
from phonecat.language.g2p import G2P
from phonecat.language.lexicon import Lexicon, Pronunciation
from phonecat.language.numerals import has_digits, numeral_hint
from phonecat.language.phones import NOISE_WORD
from phonecat.language.pronouncer import Pronouncer
from phonecat_trainer.corpus import AudioFacts, Utterance, recordings
from phonecat_trainer.corpus.memory import Memory
from phonecat_trainer.corpus.report import KINDS
from phonecat_trainer.corpus.vocabulary import Numerals, as_one_word
from phonecat_trainer.data.extract import Recording
from phonecat_trainer.engine.job import Job
from phonecat_trainer.run import Run
from phonecat_trainer.sentences.finding import cut_with_system, long_recordings
from phonecat_trainer.sentences.numerals import choose_readings

_SHOWN_PLACES, _SHOWN_WORDS = 5, 20


@dataclass(frozen=True)
class Intake:
    recordings: list[Recording]
    lexicon: Lexicon
    left_out: list[Utterance]  # stretches of long recordings


def take_in(job: Job, run: Run, utterances: Sequence[Utterance]) -> Intake:
    """New words get derived pronunciations. What cannot be read or said is named and left out."""
    if NOISE_WORD not in run.lexicon:
        utterances = [
            replace(each, words=tuple(word for word in each.words if word != NOISE_WORD))
            for each in utterances
        ]
    lexicon, numerals = _pronounce(run, utterances)
    faults: dict[str, list[str]] = defaultdict(list)
    facts: dict[str, AudioFacts] = {}
    for each, examined in zip(utterances, job.map(_examine, utterances), strict=True):
        if examined.facts:
            facts[each.id] = examined.facts
        else:
            problem = examined.problems[-1]
            faults[KINDS[problem.kind].heading].append(
                f"{each.origin}: left out. {problem.message}"
            )
    long = recordings.long_recordings({name: fact.seconds for name, fact in facts.items()})
    readable = [each for each in utterances if each.id in facts]
    kept, chosen = [], []
    for each in readable:
        if each.id in long and any(word in lexicon for word in each.words):
            chosen.append(each)
        elif all(word in lexicon for word in each.words):
            kept.append(each)
    _warn(faults, readable, lexicon, run.sources.language)

    longs = long_recordings(job, chosen, facts, lexicon, run.system.features.analysis)
    left_out: list[Utterance] = []
    for one, found in zip(longs, job.map(cut_with_system, longs, run.system), strict=True):
        sentences = one.sentences(found.cuts)
        facts.update(zip((each.id for each in sentences), found.facts, strict=True))
        kept += sentences
        left_out += map(one.part, found.cuts.left_out)
    if not kept:
        raise PhonecatError(
            "No utterance of the corpus can be aligned. Mend any that are named above, and check "
            "that the transcripts belong to the recordings."
        )
    listed = [Recording(each, facts[each.id].digest, facts[each.id].seconds) for each in kept]
    said = choose_readings(job, listed, numerals, lexicon, run.system)
    listed = [
        replace(each, utterance=replace(each.utterance, words=words))
        for each, words in zip(listed, said, strict=True)
    ]
    return Intake(listed, lexicon, sorted(left_out, key=lambda each: (each.audio, each.start)))


def _examine(utterance: Utterance, store: Path) -> recordings.Examined:
    return recordings.examine(utterance, Memory(), store)


def _pronounce(run: Run, utterances: Sequence[Utterance]) -> tuple[Lexicon, Numerals]:
    g2p = None if run.spelled else partial(G2P.learn, run.lexicon)
    pronouncer = Pronouncer(run.lexicon, run.tying.phones, g2p, run.sources.language)
    words = sorted({word for each in utterances for word in each.words})
    numerals = {word: ways for word in words if (ways := pronouncer.readings(word, every=True))}
    said = {word for ways in numerals.values() for way in ways for word in way}
    entries: dict[str, Sequence[Pronunciation]] = {
        **pronouncer.try_words(sorted({*words, *said}))[0]
    }
    entries |= {numeral: as_one_word(ways, entries) for numeral, ways in numerals.items()}
    return Lexicon(entries), numerals


def _warn(
    faults: dict[str, list[str]],
    utterances: Sequence[Utterance],
    lexicon: Lexicon,
    language: str | None,
) -> None:
    """One warning for each kind of fault, in the order of the corpus."""
    unsayable: dict[str, None] = {}
    places = []
    for each in utterances:
        if words := list(dict.fromkeys(word for word in each.words if word not in lexicon)):
            unsayable |= dict.fromkeys(words)
            places.append(f"{each.origin}: left out for {_some(words, _SHOWN_PLACES)}")
    if places:
        hint = numeral_hint(language) if any(map(has_digits, unsayable)) else ""
        heading = f"The run cannot pronounce {_some([*unsayable], _SHOWN_WORDS)}. Respell them."
        faults[f"{heading} {hint}".rstrip()] = places
    for heading, lines in faults.items():
        more = [f"and {len(lines) - _SHOWN_PLACES} more"] * (len(lines) > _SHOWN_PLACES)
        warnings.warn("\n  ".join([heading, *lines[:_SHOWN_PLACES], *more]), stacklevel=1)


def _some(words: list[str], most: int) -> str:
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(repr(word[:40]) for word in words[:most]) + more
