"""Checking a corpus in one pass, and keeping what can be trained on."""

import math
import os
from collections import Counter
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from phonecat.language.lexicon import Lexicon, read_lexicon
from phonecat.language.phones import PHONE_STATES
from phonecat_trainer.corpus.layouts import list_corpus
from phonecat_trainer.corpus.memory import Memory
from phonecat_trainer.corpus.recordings import Examined, duplicates, examine, long_recordings
from phonecat_trainer.corpus.report import KINDS, Problem, Report
from phonecat_trainer.corpus.types import AudioFacts, CorpusError, Utterance
from phonecat_trainer.corpus.vocabulary import Numerals, pronounce_corpus, rare_phones

MAX_PHONES = 400
_FRAMES_PER_SECOND = 100
_CROWDED_PHONES_PER_SECOND = 25  # fast speech has about 15
_NARROWBAND_MAJORITY = 0.5

_Path = str | os.PathLike[str]
Progress = Callable[[int, int], None]  # recordings done, and in all


@dataclass(frozen=True)
class Prepared:
    utterances: tuple[Utterance, ...]  # the usable ones, by id, in the lexicon's spelling
    lexicon: Lexicon
    spelled: bool  # no lexicon was given
    facts: dict[str, AudioFacts]
    report: Report
    # What is left for `sentences` to settle by ear.
    long: frozenset[str] = frozenset()  # ids; these may hold words that the lexicon lacks
    numerals: Numerals = field(default_factory=dict)
    unmatched_seconds: float = 0.0  # what it then left out of the long recordings


def prepare(corpus_path: _Path, lexicon_path: _Path | None = None, **options: Any) -> Prepared:
    """What `check_corpus` keeps, unless so much is lost that the paths or lexicon must be wrong."""
    prepared = check_corpus(corpus_path, lexicon_path, **options)
    report = prepared.report
    harmless = sum(each.kind in ("duplicate-audio", "no-transcript") for each in report.problems)
    if not report.usable or 2 * report.usable < report.listed - harmless:
        raise CorpusError(
            f"most of {corpus_path} cannot be used. Mend or remove these entries.\n{report}"
        )
    return prepared


def check_corpus(
    corpus_path: _Path,
    lexicon_path: _Path | None = None,
    *,
    more: Sequence[str] = (),
    language: str | None = None,
    tiers: Sequence[str] = (),
    workers: int = 1,
    progress: Progress | None = None,
    memory: Memory | None = None,
    store: Path | None = None,
) -> Prepared:
    """`more` are corpora to read with it. Decoded samples stay in `store`, for `read_samples`."""
    memory = memory or Memory()
    corpus = list_corpus(corpus_path, language=language, tiers=tiers, more=more)
    given = None if lexicon_path is None else read_lexicon(lexicon_path)
    lexicon_place = str(lexicon_path or corpus_path)
    if given:
        _check_phone_count(given, lexicon_place, spelled=False)
    examined = _examine_all(corpus.utterances, workers, progress, memory, store)
    facts = {name: each.facts for name, each in examined.items() if each.facts}
    long = long_recordings({name: fact.seconds for name, fact in facts.items()})
    vocabulary = pronounce_corpus(corpus.utterances, given, corpus.writing, long, memory)
    memory.save(finished=True)
    spoken, lexicon = vocabulary.utterances, vocabulary.lexicon
    _check_phone_count(lexicon, lexicon_place, spelled=given is None)
    problems = [*corpus.problems, *vocabulary.problems]
    problems += [problem for each in examined.values() for problem in each.problems]

    unfit = [*duplicates(spoken, facts), *_crowded(spoken, lexicon, facts, long)]
    problems += [problem for _, problem in unfit]
    kept = facts.keys() - {name for name, problem in unfit if KINDS[problem.kind].leaves_out}
    usable = sorted((each for each in spoken if each.id in kept), key=lambda each: each.id)
    facts = {each.id: facts[each.id] for each in usable}
    long = long.intersection(facts)
    words = Counter(word for each in usable for word in each.words)
    numerals = {word: ways for word, ways in vocabulary.numerals.items() if word in words}
    if given is None:
        said = {word for ways in numerals.values() for way in ways for word in way}
        lexicon = Lexicon({word: lexicon[word] for word in (*words, *said) if word in lexicon})
    if usable:
        problems += [*_narrowband(usable, facts), *rare_phones(usable, lexicon, lexicon_place)]
    report = Report(
        source=corpus.source,
        listed=len(corpus.utterances) + sum(KINDS[p.kind].leaves_out for p in corpus.problems),
        usable=len(usable),
        seconds=math.fsum(fact.seconds for fact in facts.values()),
        speakers=len({each.speaker for each in usable} - {None}),
        words=words.total(),
        vocabulary=len(words),
        phones=len(lexicon.phones()),
        sample_rates=dict(Counter(fact.sample_rate for fact in facts.values())),
        problems=tuple(problems),
        left_out_seconds=math.fsum(e.seconds for name, e in examined.items() if name not in facts),
        long_recordings=len(long),
        numerals=sum(words[numeral] for numeral in numerals),
        language=language,
        letters=corpus.writing.marks if given is None else "",
    )
    return Prepared(tuple(usable), lexicon, given is None, facts, report, long, numerals)


def _check_phone_count(lexicon: Lexicon, place: str, spelled: bool) -> None:
    if (count := len(lexicon.phones())) > MAX_PHONES:
        cure = "Check that each line is a word, then phones parted by spaces."
        if spelled:
            cure = (
                "This script is not spelled by sound, so give a lexicon with --lexicon, "
                "and put spaces between the words."
            )
        raise CorpusError(f"{place}: {count} different phones; the limit is {MAX_PHONES}. {cure}")


def _examine_all(
    utterances: Sequence[Utterance],
    workers: int,
    progress: Progress | None,
    memory: Memory,
    store: Path | None,
) -> dict[str, Examined]:
    examined = {}
    pool = ThreadPoolExecutor(max(1, workers))
    try:
        results = pool.map(partial(examine, memory=memory, store=store), utterances)
        for utterance, result in zip(utterances, results, strict=True):
            examined[utterance.id] = result
            if progress:
                progress(len(examined), len(utterances))
    finally:
        pool.shutdown(cancel_futures=True)  # or Ctrl-C would wait for the whole corpus
        memory.save(finished=False)
    return examined


def _crowded(
    utterances: Sequence[Utterance],
    lexicon: Lexicon,
    facts: Mapping[str, AudioFacts],
    long: Container[str],
) -> Iterator[tuple[str, Problem]]:
    """Each state of each phone takes at least a frame, so past that no alignment exists."""
    for each in (each for each in utterances if each.id in facts):
        seconds = facts[each.id].seconds
        phones = sum(
            min(len(way.phones) for way in lexicon[word]) for word in each.words if word in lexicon
        )
        message = f"{phones} phones in the {seconds:.2f} s of {each.audio}"
        if PHONE_STATES * phones > _FRAMES_PER_SECOND * seconds and each.id not in long:
            yield each.id, Problem("long-text", each.origin, message)
        elif phones > _CROWDED_PHONES_PER_SECOND * seconds:
            message += " is very fast. Check that the text and the recording go together."
            yield each.id, Problem("doubtful-row", each.origin, message)


def _narrowband(utterances: list[Utterance], facts: Mapping[str, AudioFacts]) -> Iterator[Problem]:
    """A dull recording can pass for a telephone's, so only a low rate names a single file."""
    if sum(fact.narrowband for fact in facts.values()) < _NARROWBAND_MAJORITY * len(facts):
        for each in utterances:
            if (rate := facts[each.id].sample_rate) <= 8000:
                yield Problem("narrowband-audio", each.origin, f"{each.audio} is at {rate} Hz")
