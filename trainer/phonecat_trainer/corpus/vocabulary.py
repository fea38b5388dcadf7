"""Giving every word of a corpus a pronunciation, or saying why it has none."""

import re
from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from phonecat.errors import GrammarError
from phonecat.language.lexicon import MAX_PRONUNCIATION_PHONES, Lexicon, Pronunciation
from phonecat.language.numerals import Reading, readings
from phonecat.language.phones import NOISE, NOISE_WORD
from phonecat.language.spelling import is_spellable
from phonecat.language.writing import Writing
from phonecat_trainer.corpus.memory import Memory
from phonecat_trainer.corpus.report import Problem
from phonecat_trainer.corpus.spelling_faults import spelling_faults
from phonecat_trainer.corpus.types import Utterance

RARE_PHONE_USES = 10
_LEAST_WORDS_TO_GUESS_FROM = 200
_MOST_WORDS_TO_GUESS_FROM = 20_000
_READINGS_IN_LEXICON = 6
# The replacement character, and UTF-8 that was once read as Windows-1252.
_GARBLED = re.compile("\ufffd|à[¤-µ][^ -~]|Ã[\xa0-¿]|â€|[ÐÑ][^ -~À-ÿ][ÐÑ]")

Numerals = dict[str, tuple[Reading, ...]]


@dataclass(frozen=True)
class Vocabulary:
    utterances: list[Utterance]  # in the lexicon's spelling
    lexicon: Lexicon  # with the numerals, and the words that they may be read as
    numerals: Numerals
    problems: list[Problem]


def pronounce_corpus(
    utterances: Sequence[Utterance],
    given: Lexicon | None,
    writing: Writing,
    long: Container[str],
    memory: Memory,
) -> Vocabulary:
    """Keeps what can be pronounced. A `long` recording may have some words that cannot."""
    problems, worded = [], []
    for utterance in utterances:
        lost = "??" in utterance.text and not utterance.words  # as Excel saves other scripts
        allowed = len(utterance.words) // 100 if utterance.id in long else 0
        if lost or len(_GARBLED.findall(utterance.text)) > allowed:
            problems.append(Problem("garbled-text", utterance.origin, repr(utterance.text[:60])))
        elif not utterance.words:
            problems.append(Problem("no-transcript", utterance.origin, utterance.audio.name))
        else:
            worded.append(replace(utterance, words=_known_words(utterance.text, given, writing)))
    problems += spelling_faults(worded, given or ())
    counts = Counter(word for each in worded for word in each.words if word not in (given or ()))
    numerals = {
        word: [_known_words(" ".join(way), given, writing) for way in ways]
        for word in counts
        if (ways := readings(word, writing.language, every=True))
    }
    said = {w for ways in numerals.values() for way in ways for w in way if w not in (given or ())}
    spellings = _commonest_spellings(counts, said, writing)
    worded = [replace(u, words=tuple(spellings.get(w, w) for w in u.words)) for u in worded]

    new_words = sorted(set(spellings.values()) - {NOISE_WORD})
    spellable = [word for word in new_words if is_spellable(word, writing.marks)]
    made = _guess(spellable, given, memory) if given else {w: writing.spell(w) for w in spellable}
    made = {w: phones for w, phones in made.items() if 0 < len(phones) <= MAX_PRONUNCIATION_PHONES}
    if NOISE_WORD in spellings:
        made[NOISE_WORD] = (NOISE,)
    entries = {**(given or {}), **{w: (Pronunciation(phones),) for w, phones in made.items()}}
    sayable: Numerals = {}
    for numeral, written in numerals.items():
        respelled = (tuple(spellings.get(word, word) for word in way) for way in written)
        if ways := tuple(dict.fromkeys(w for w in respelled if all(map(entries.get, w)))):
            sayable[spellings[numeral]] = ways
            entries[spellings[numeral]] = as_one_word(ways, entries)

    for word, places in _uses(worded, set(new_words)).items():
        shown = repr(word[:60]) + (f" ({len(places)} times)" if len(places) > 1 else "")
        if word in numerals and word not in sayable:
            missing = " ".join(numerals[word][0])
            problems.append(Problem("unknown-word", places[0], f"{shown}, read as {missing!r}"))
        elif word not in entries:
            kind = "unknown-word" if is_spellable(word, writing.marks) else "numeral"
            problems.append(Problem(kind, places[0], shown))
        elif given and word in made:
            problems.append(Problem("guessed-word", places[0], f"{shown}: {' '.join(made[word])}"))

    def can_be_said(each: Utterance) -> bool:
        unspoken = sum(word not in entries for word in each.words)
        return 2 * unspoken < len(each.words) if each.id in long else not unspoken

    return Vocabulary([*filter(can_be_said, worded)], Lexicon(entries), sayable, problems)


def as_one_word(
    ways: Sequence[Reading], lexicon: Mapping[str, Sequence[Pronunciation]]
) -> tuple[Pronunciation, ...]:
    """A numeral's pronunciations, until it is known which reading was spoken."""
    phones = (sum((lexicon[word][0].phones for word in way), ()) for way in ways)
    return tuple(map(Pronunciation, phones))[:_READINGS_IN_LEXICON]


def _known_words(text: str, lexicon: Lexicon | None, writing: Writing) -> tuple[str, ...]:
    if lexicon is None:
        return tuple(map(writing.cased, writing.split(text)))
    words: list[str] = []
    for word in writing.split(text, lexicon.find):
        parts = [word] if writing.find(lexicon, word) else re.split("[-_]+", word)
        found = [spelling for part in parts if part and (spelling := writing.find(lexicon, part))]
        words += found if len(found) == len(parts) else [writing.cased(word)]
    return tuple(words)


def _commonest_spellings(counts: Counter[str], more: set[str], writing: Writing) -> dict[str, str]:
    """For each word outside the lexicon, the one way of typing it that stands for them all."""
    words = counts.keys() | more
    ranked = sorted(words, key=lambda word: (counts[word], word.islower(), -len(word), word))
    chosen = {writing.key(word): word for word in ranked}
    return {word: chosen[writing.key(word)] for word in words}


def _uses(utterances: list[Utterance], words: set[str]) -> dict[str, list[str]]:
    places = defaultdict(list)
    for utterance in utterances:
        for word in utterance.words:
            if word in words:
                places[word].append(utterance.origin)
    return places


def _guess(words: list[str], lexicon: Lexicon, memory: Memory) -> dict[str, tuple[str, ...]]:
    """Nothing is guessed from a small lexicon: a wrong pronunciation harms the phones in it."""
    if not words or len(lexicon) < _LEAST_WORDS_TO_GUESS_FROM:
        return {}
    chosen = list(lexicon)[:: len(lexicon) // _MOST_WORDS_TO_GUESS_FROM + 1]
    examples = {word: lexicon[word] for word in chosen}

    def learn_and_guess() -> dict[str, tuple[str, ...]]:
        from phonecat.language.g2p import G2P

        g2p = G2P.learn(examples)

        def has_known_letters(word: str) -> bool:
            try:
                return bool(g2p.letters(word))
            except GrammarError:
                return False

        possible = list(filter(has_known_letters, words))
        return dict(zip(possible, g2p.pronounce_all(possible), strict=True))

    guesses = memory.recall((words, examples), learn_and_guess, lambda _: True)
    return {word: tuple(phones) for word, phones in guesses.items()}


def rare_phones(utterances: Sequence[Utterance], lexicon: Lexicon, place: str) -> Iterator[Problem]:
    counts: Counter[str] = Counter()
    for word, uses in Counter(word for each in utterances for word in each.words).items():
        most: Counter[str] = Counter()
        for way in lexicon.get(word, ()):
            most |= Counter(way.phones)
        counts.update({phone: count * uses for phone, count in most.items()})
    examples = {p: word for word, ways in lexicon.items() for way in ways for p in way.phones}
    for phone in sorted(examples, key=lambda phone: (counts[phone], phone)):
        if counts[phone] < RARE_PHONE_USES and phone != NOISE:
            times = {0: "never", 1: "once"}.get(counts[phone], f"{counts[phone]} times")
            message = f"{phone!r}, as in {examples[phone]!r}, is spoken {times}"
            yield Problem("rare-phone", place, message)
