"""From words to phones: pronunciations, their probabilities and the pauses between words."""

import math
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from phonecat.errors import GrammarError
from phonecat.graph.acceptor import WordAcceptor, cost_of
from phonecat.graph.fst import Fst
from phonecat.language.lexicon import Pronunciation
from phonecat.language.phones import ALONE, BEGIN, END, INSIDE, NOISE, POSITIONS, UNKNOWN_WORD

Pronunciations = Mapping[str, Sequence[Pronunciation]]

PAUSE = POSITIONS  # a fifth place for a phone: outside any word
PLACES = POSITIONS + 1
NOISE_PROBABILITY = 0.05  # that a pause goes on with a noise
SILENCE_FLOOR = 1e-3  # a word never seen before a pause may still be said before one
_LABEL_SPAN = 1 << 26  # more than any two labels differ by


@dataclass(frozen=True)
class Fragment(Pronunciation):
    """One phone of a word, for a grammar that spells its words out."""

    place: int = ALONE


def places_of(phones: int) -> list[int]:
    return [BEGIN, *[INSIDE] * (phones - 2), END] if phones > 1 else [ALONE]


def symbol(phone: int, place: int) -> int:
    """The label of a phone at a place. The phone after the last stands for any unknown word."""
    return 1 + phone * PLACES + place


def bounded(silence_probability: float) -> float:
    return min(max(silence_probability, SILENCE_FLOOR), 1 - SILENCE_FLOOR)


class PhoneNetwork:
    """A grammar with each word spelled out. State n + 1 is where the words of state n begin."""

    def __init__(
        self,
        grammar: WordAcceptor,
        lexicon: Pronunciations,
        phones: Sequence[str],
        silence_probability: float,
        *,
        decoding: bool,
    ) -> None:
        self.words = grammar.words()
        self._rows = array("d")  # as `Fst.from_rows` takes them
        self._is_tail = bytearray(len(grammar.arcs) + 1)  # for each state
        self._finals = {state + 1: cost for state, cost in grammar.finals.items()}
        self._phones = {phone: number for number, phone in enumerate(phones)}
        self._noise = self._phones.get(NOISE) if decoding else None
        self._silence_probability = silence_probability
        self._pauses: dict[int, int] = {}
        self._word_ends: dict[tuple[int, float], int] = {}
        self._tails: dict[int, int] = {}

        spellings = {word: self._spell(word, lexicon) for word in self.words}
        if decoding:
            _tell_homophones_apart(spellings)
        numbers = {word: number for number, word in enumerate(self.words, 1)}
        self._rows.extend((0, 0, 0, 0.0, self._word_end(1, silence_probability)))
        for state, arcs in enumerate(grammar.arcs, 1):
            said: set[str] = set()
            for turn, (word, cost, target) in enumerate(arcs, 1):
                source = state
                if word is None:
                    self._rows.extend((state, -turn, 0, cost, target + 1))
                    continue
                if word in said:
                    source = self._add_state()
                    self._rows.extend((state, -turn, 0, 0.0, source))
                said.add(word)
                for labels, own_cost, silence in spellings[word]:
                    tail = self._tail(labels, self._word_end(target + 1, silence))
                    self._rows.extend((source, labels[0], numbers[word], cost + own_cost, tail))
        self._tails.clear()

    def fst(self) -> Fst:
        return Fst.from_rows(self._rows, len(self._is_tail), self._finals)

    def between_words(self) -> NDArray[np.bool_]:
        """The states that are inside no word. Paths that sound the same never pass two at once."""
        return ~np.frombuffer(self._is_tail, bool)

    def _add_state(self, *, tail: bool = False) -> int:
        self._is_tail.append(tail)
        return len(self._is_tail) - 1

    def _spell(self, word: str, lexicon: Pronunciations) -> list["Spelling"]:
        if word == UNKNOWN_WORD and word not in lexicon:
            return [((symbol(len(self._phones), ALONE),), 0.0, self._silence_probability)]
        found: dict[tuple[int, ...], Spelling] = {}
        for way in lexicon.get(word, ()):
            try:
                phones = [self._phones[phone] for phone in way.phones]
            except KeyError as error:
                raise GrammarError(
                    f"the pronunciation of '{word}' has the phone '{error.args[0]}', which the "
                    f"model lacks. Use its phones: {' '.join(list(self._phones)[1:])}"
                ) from None
            if not phones or not way.probability > 0:
                continue
            places = [way.place] if isinstance(way, Fragment) else places_of(len(phones))
            labels = tuple(map(symbol, phones, places))
            silence = self._silence_probability
            if places[-1] in (BEGIN, INSIDE):
                silence = 0.0
            elif way.silence_after is not None:
                silence = bounded(way.silence_after)
            if labels not in found or cost_of(way.probability) < found[labels][1]:
                found[labels] = (labels, cost_of(way.probability), silence)
        if not found:
            raise GrammarError(f"'{word}' has no pronunciation. Add it to the lexicon.")
        return list(found.values())

    def _tail(self, labels: tuple[int, ...], end: int) -> int:
        """The state from which all but the first of `labels` lead to `end`."""
        for label in labels[:0:-1]:
            state = self._tails.setdefault(end * _LABEL_SPAN + label, len(self._is_tail))
            if state == len(self._is_tail):
                self._rows.extend((self._add_state(tail=True), label, 0, 0.0, end))
                if label == symbol(0, INSIDE):  # a pause between spelled letters is optional
                    self._rows.extend((state, 0, 0, 0.0, end))
            end = state
        return end

    def _word_end(self, state: int, silence: float) -> int:
        """The state that goes on to `state`, through a pause with the probability `silence`."""
        if (state, silence) not in self._word_ends:
            arcs = [
                (0, 0, cost_of(1 - silence), state),
                (symbol(0, PAUSE), 0, cost_of(silence), self._after_silence(state)),
            ]
            end = self._word_ends[state, silence] = self._add_state()
            for arc in arcs:
                if arc[2] < math.inf:
                    self._rows.extend((end, *arc))
        return self._word_ends[state, silence]

    def _after_silence(self, state: int) -> int:
        if self._noise is None:
            return state
        if state not in self._pauses:
            pause = self._pauses[state] = self._add_state()
            noisy, noise = self._add_state(), symbol(self._noise, PAUSE)
            self._rows.extend((pause, 0, 0, cost_of(1 - NOISE_PROBABILITY), state))
            self._rows.extend((pause, noise, 0, cost_of(NOISE_PROBABILITY), noisy))
            self._rows.extend((noisy, symbol(0, PAUSE), 0, 0.0, pause))
        return self._pauses[state]


Spelling = tuple[tuple[int, ...], float, float]  # labels, cost, probability of a pause after
FIRST_HOMOPHONE = -(1 << 24)  # below the labels that number a state's arcs


def _tell_homophones_apart(spellings: dict[str, list[Spelling]]) -> None:
    """Prefixes need no such help, because the last phone of a word has a label of its own."""
    owners: dict[tuple[int, ...], list[tuple[str, int]]] = {}
    for word, ways in spellings.items():
        for place, (labels, _, _) in enumerate(ways):
            owners.setdefault(labels, []).append((word, place))
    for labels, sharing in owners.items():
        if len(sharing) > 1:
            for turn, (word, place) in enumerate(sharing):
                _, cost, silence = spellings[word][place]
                spellings[word][place] = ((*labels, FIRST_HOMOPHONE - turn), cost, silence)
