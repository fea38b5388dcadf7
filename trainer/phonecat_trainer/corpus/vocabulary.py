"""Giving every word of a corpus a pronunciation, or saying why it has none."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from phonecat.errors import GrammarError
from phonecat.language.lexicon import MAX_PRONUNCIATION_PHONES, Lexicon, Pronunciation
from phonecat.language.phones import NOISE, NOISE_WORD
from phonecat.language.spelling import is_spellable, spell
from phonecat.language.text import split_words, word_key
from phonecat_trainer.corpus.report import Problem
from phonecat_trainer.corpus.types import Utterance

RARE_PHONE_USES = 10
_LEAST_WORDS_TO_GUESS_FROM = 200
_MOST_WORDS_TO_GUESS_FROM = 20_000
# The replacement character, and UTF-8 that was once read as Windows-1252.
_GARBLED = re.compile("\ufffd|à[¤-µ][^ -~]|Ã[\xa0-¿]|â€|[ÐÑ][^ -~À-ÿ][ÐÑ]")


def pronounce_corpus(
    utterances: Sequence[Utterance], given: Lexicon | None
) -> tuple[list[Utterance], Lexicon, list[Problem]]:
    """The utterances that can be pronounced, in the spelling of a lexicon that covers them."""
    problems, worded = [], []
    for utterance in utterances:
        lost = "??" in utterance.text and not utterance.words  # as Excel saves other scripts
        if lost or _GARBLED.search(utterance.text):
            problems.append(Problem("garbled-text", utterance.origin, repr(utterance.text[:60])))
        elif not utterance.words:
            problems.append(Problem("no-transcript", utterance.origin, utterance.audio.name))
        else:
            worded.append(replace(utterance, words=_known_words(utterance, given)))
    spellings = _commonest_spellings(worded, given)
    worded = [replace(u, words=tuple(spellings.get(w, w) for w in u.words)) for u in worded]

    new_words = sorted(set(spellings.values()) - {NOISE_WORD})
    spellable = [word for word in new_words if is_spellable(word)]
    made = _guess(spellable, given) if given else {word: spell(word) for word in spellable}
    made = {w: phones for w, phones in made.items() if 0 < len(phones) <= MAX_PRONUNCIATION_PHONES}
    uses = _uses(worded, set(new_words))
    for word, places in uses.items():
        shown = repr(word[:60]) + (f" ({len(places)} times)" if len(places) > 1 else "")
        if word not in made:
            kind = "unknown-word" if is_spellable(word) else "numeral"
            problems.append(Problem(kind, places[0], shown))
        elif given:
            problems.append(Problem("guessed-word", places[0], f"{shown}: {' '.join(made[word])}"))

    unspoken = uses.keys() - made.keys()
    if NOISE_WORD in spellings:
        made[NOISE_WORD] = (NOISE,)
    entries = {word: (Pronunciation(phones),) for word, phones in made.items()}
    spoken = [utterance for utterance in worded if unspoken.isdisjoint(utterance.words)]
    return spoken, Lexicon({**(given or {}), **entries}), problems


def _known_words(utterance: Utterance, lexicon: Lexicon | None) -> tuple[str, ...]:
    if lexicon is None:
        return utterance.words
    words: list[str] = []
    for word in split_words(utterance.text, lexicon.find):
        parts = [word] if lexicon.find(word) else re.split("[-_]+", word)
        found = [spelling for part in parts if (spelling := lexicon.find(part))]
        words += found if len(found) == len(parts) else [word]
    return tuple(words)


def _commonest_spellings(utterances: list[Utterance], given: Lexicon | None) -> dict[str, str]:
    """For each word outside the lexicon, the one way of typing it that stands for them all."""
    counts = Counter(word for each in utterances for word in each.words)
    new_words = [word for word in counts if word not in (given or ())]
    ranked = sorted(new_words, key=lambda word: (counts[word], word.islower(), -len(word), word))
    chosen = {word_key(word): word for word in ranked}
    return {word: chosen[word_key(word)] for word in new_words}


def _uses(utterances: list[Utterance], words: set[str]) -> dict[str, list[str]]:
    places = defaultdict(list)
    for utterance in utterances:
        for word in utterance.words:
            if word in words:
                places[word].append(utterance.origin)
    return places


def _guess(words: list[str], lexicon: Lexicon) -> dict[str, tuple[str, ...]]:
    """Nothing is guessed from a small lexicon: a wrong pronunciation harms the phones in it."""
    if not words or len(lexicon) < _LEAST_WORDS_TO_GUESS_FROM:
        return {}
    from phonecat.language.g2p import G2P

    examples = list(lexicon)[:: len(lexicon) // _MOST_WORDS_TO_GUESS_FROM + 1]
    g2p = G2P.learn({word: lexicon[word] for word in examples})

    def has_known_letters(word: str) -> bool:
        try:
            return bool(g2p.letters(word))
        except GrammarError:
            return False

    possible = list(filter(has_known_letters, words))
    return dict(zip(possible, g2p.pronounce_all(possible), strict=True))


def rare_phones(utterances: Sequence[Utterance], lexicon: Lexicon, place: str) -> Iterator[Problem]:
    counts: Counter[str] = Counter()
    for word, uses in Counter(word for each in utterances for word in each.words).items():
        most: Counter[str] = Counter()
        for way in lexicon[word]:
            most |= Counter(way.phones)
        counts.update({phone: count * uses for phone, count in most.items()})
    examples = {p: word for word, ways in lexicon.items() for way in ways for p in way.phones}
    for phone in sorted(examples, key=lambda phone: (counts[phone], phone)):
        if counts[phone] < RARE_PHONE_USES and phone != NOISE:
            times = {0: "never", 1: "once"}.get(counts[phone], f"{counts[phone]} times")
            message = f"{phone!r}, as in {examples[phone]!r}, is spoken {times}"
            yield Problem("rare-phone", place, message)
