"""Pronunciations for new words, learned from a lexicon.

EM aligns each letter with up to a few phones. An n-gram over those (letter, phones) pairs, the
graphones of Bisani and Ney, then spells out a new word by beam search.
"""

import json
import unicodedata
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phonecat.core.arrays import Ints, ranges, run_starts
from phonecat.errors import GrammarError
from phonecat.language import kneser_ney
from phonecat.language.graphones import Graphone, align
from phonecat.language.kneser_ney import END, FIRST_TOKEN, START
from phonecat.language.lexicon import Pronunciation
from phonecat.language.phones import NOISE, SILENCE
from phonecat.language.text import word_key

ORDER = 7
BEAM = 12
MAX_LETTERS = 100
BATCH = 512
_UNSPOKEN = "'’-_."


def letters_of(word: str) -> str:
    """Accents stand apart, so what is learned of one letter with an accent serves another."""
    return unicodedata.normalize("NFD", word_key(word))


class G2P:
    """Holds the aligned lexicon. The n-gram, which is far larger, is counted on first use."""

    def __init__(self, graphones: Sequence[Graphone], tokens: Ints) -> None:
        self._graphones = list(graphones)  # sorted; token FIRST_TOKEN + n is graphone n
        self._tokens = tokens
        self._token_count = FIRST_TOKEN + len(graphones)
        self._choices: dict[str, tuple[int, int]] = {}  # a letter's first token, and how many
        for token, (letter, _) in enumerate(graphones, FIRST_TOKEN):
            first, count = self._choices.get(letter, (token, 0))
            self._choices[letter] = first, count + 1

    @classmethod
    def learn(cls, lexicon: Mapping[str, Sequence[Pronunciation]]) -> "G2P":
        pairs = {
            (letters, way.phones)
            for word, ways in lexicon.items()
            if 0 < len(letters := letters_of(word)) <= MAX_LETTERS
            for way in ways
            if way.phones and SILENCE not in way.phones and NOISE not in way.phones
        }
        return cls(*align(sorted(pairs)))

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        names = json.dumps(self._graphones, ensure_ascii=False).encode()
        small = self._token_count <= 1 << 16
        return {
            "graphones": np.frombuffer(names, np.uint8),
            "tokens": self._tokens.astype(np.uint16 if small else np.uint32),
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "G2P":
        names = json.loads(arrays["graphones"].tobytes())
        graphones = [(letter, tuple(phones)) for letter, phones in names]
        return cls(graphones, arrays["tokens"].ravel().astype(np.int64))

    def pronounce(self, word: str) -> tuple[str, ...]:
        return self.pronounce_all([word])[0]

    def pronounce_all(self, words: Sequence[str]) -> list[tuple[str, ...]]:
        spellings = [self.letters(word) for word in words]
        return [
            phones
            for first in range(0, len(words), BATCH)
            for phones in self._search(spellings[first : first + BATCH])
        ]

    def letters(self, word: str) -> str:
        """The letters that will be spoken. Names the first that cannot be."""
        letters = "".join(c for c in letters_of(word) if c in self._choices or c not in _UNSPOKEN)
        for letter in letters:
            if letter not in self._choices:
                raise unpronounceable(word, letter)
        if len(letters) > MAX_LETTERS:
            raise GrammarError(f"'{word[:40]}...' has more than {MAX_LETTERS} letters. Split it.")
        if not any(letter in self._sounded for letter in letters):
            raise GrammarError(f"'{word}' has only silent letters. Give its pronunciation.")
        return letters

    @cached_property
    def _sounded(self) -> set[str]:
        return {letter for letter, phones in self._graphones if phones}

    @cached_property
    def _levels(self) -> list[kneser_ney.Level]:
        return kneser_ney.estimate(self._tokens, self._token_count, ORDER)

    def _advance(self, histories: Ints, tokens: Ints) -> tuple[NDArray[np.float64], Ints]:
        """Each token's log-probability, and the histories that follow it.

        histories[n, k] numbers the n-gram of the last k + 1 tokens, or is -1 if none was seen.
        """
        probabilities = self._levels[0].probabilities[tokens]
        after = np.full_like(histories, -1)
        after[:, 0] = tokens
        for length, level in enumerate(self._levels[1:], 1):
            rows = np.flatnonzero(histories[:, length - 1] >= 0)
            history = histories[rows, length - 1]
            probabilities[rows] *= level.backoffs[history]
            known = after[rows, length - 1] >= 0  # an n-gram is seen only if its ending is
            rows = rows[known]
            keys = history[known] * self._token_count + tokens[rows]
            places = np.minimum(level.keys.searchsorted(keys), len(level.keys) - 1)
            seen = level.keys[places] == keys
            probabilities[rows[seen]] = level.probabilities[places[seen]]
            after[rows[seen], length] = places[seen]
        return np.log(probabilities), after

    def _search(self, spellings: list[str]) -> list[tuple[str, ...]]:
        """All the words advance together, a letter at a time. A finished word takes END."""
        lengths = np.array([len(letters) for letters in spellings])
        sounds = np.array([False] * FIRST_TOKEN + [bool(phones) for _, phones in self._graphones])
        owners, scores = np.arange(len(spellings)), np.zeros(len(spellings))
        histories = np.full((len(spellings), len(self._levels)), -1)
        histories[:, 0] = START
        paths = np.zeros((len(spellings), 0), np.int64)
        results: list[tuple[str, ...]] = [()] * len(spellings)
        for at in range(lengths.max() + 1):
            choices = [self._choices[s[at]] if at < len(s) else (END, 1) for s in spellings]
            firsts, counts = np.array(choices)[owners].T
            parents, tokens = np.arange(len(owners)).repeat(counts), ranges(firsts, counts)
            gains, histories = self._advance(histories[parents], tokens)
            owners, scores = owners[parents], scores[parents] + gains
            mute = (sounds[paths].sum(axis=1) == 0)[parents] & ~sounds[tokens]
            order = np.lexsort((-scores, mute & (tokens == END), owners))
            ranks = np.arange(len(order)) - run_starts(np.bincount(owners))[owners]
            for best in order[(ranks == 0) & (tokens == END)].tolist():
                parts = (self._graphones[token - FIRST_TOKEN] for token in paths[parents[best]])
                results[owners[best]] = tuple(phone for _, phones in parts for phone in phones)
            kept = order[(ranks < BEAM) & (tokens != END)]
            paths = np.column_stack([paths[parents[kept]], tokens[kept]])
            owners, scores, histories = owners[kept], scores[kept], histories[kept]
        return results


def unpronounceable(word: str, letter: str) -> GrammarError:
    cure = "Write numbers as words" if letter.isdigit() else "Spell the word another way"
    return GrammarError(
        f"'{word}' cannot be pronounced: the model never learned the letter '{letter}' "
        f"(U+{ord(letter):04X} {unicodedata.name(letter, 'unnamed')}). "
        f"{cure}, or give its pronunciation."
    )
