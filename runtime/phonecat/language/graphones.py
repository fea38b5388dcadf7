"""Aligning the letters of a lexicon with its phones, by expectation-maximisation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phonecat.core.arrays import Floats, Ints
from phonecat.language.kneser_ney import END, FIRST_TOKEN, START

Graphone = tuple[str, tuple[str, ...]]  # a letter and the phones it stands for
Pair = tuple[str, tuple[str, ...]]  # a word's letters and its phones

ITERATIONS = 8
MOST_PHONES = 6  # for one letter
USUAL_PHONES = 2  # more are allowed only in a word that needs more
# Left alone, EM on a small lexicon makes some letters silent and gives their phones to others.
LENGTH_PRIOR = (0.3, 1.0, 0.1, 0.03, 0.01, 0.003, 0.001)


@dataclass
class _Batch:
    """Words of the same length in letters and in phones."""

    letter_count: int
    phone_count: int
    options: list[Ints]  # for each k: the graphone (letter i, phones j to j + k) as (i, j, word)

    def forward(self, weights: Floats, *, best: bool = False) -> Floats:
        """The weight of spelling j phones with i letters, summed or at its best: (i, j, word)."""
        sums = np.zeros((self.letter_count + 1, self.phone_count + 1, self.options[0].shape[2]))
        sums[0, 0] = 1
        combine = np.maximum if best else np.add
        for i in range(self.letter_count):
            for k, option in enumerate(self.options):
                arriving = sums[i, : option.shape[1]] * weights[option[i]]
                combine(sums[i + 1, k:], arriving, out=sums[i + 1, k:])
        return sums

    def count(self, weights: Floats, counts: Floats) -> None:
        forward = self.forward(weights)
        backward = np.zeros_like(forward[0])
        backward[-1] = 1 / np.maximum(forward[-1, -1], 1e-300)
        for i in reversed(range(self.letter_count)):
            earlier = np.zeros_like(backward)
            for k, option in enumerate(self.options):
                leaving = backward[k:] * weights[option[i]]
                earlier[: len(leaving)] += leaving
                np.add.at(counts, option[i].ravel(), (leaving * forward[i, : len(leaving)]).ravel())
            backward = earlier

    def best(self, weights: Floats) -> Ints:
        """The graphone of each letter, (word, i), for the words that can be aligned."""
        forward = self.forward(weights, best=True)
        words = np.flatnonzero(forward[-1, -1] > 0)
        at = np.full(len(words), self.phone_count)
        chosen = np.empty((len(words), self.letter_count), np.int64)
        for i in reversed(range(self.letter_count)):
            starts = [np.maximum(at - k, 0) for k in range(len(self.options))]
            ways = np.array([o[i, j, words] for o, j in zip(self.options, starts, strict=True)])
            scores = forward[i, np.array(starts), words] * weights[ways]
            possible = np.arange(len(ways))[:, None] <= at
            taken = (scores * possible).argmax(axis=0)
            chosen[:, i] = ways[taken, np.arange(len(words))]
            at -= taken
        return chosen


def align(pairs: Sequence[Pair]) -> tuple[list[Graphone], Ints]:
    """The graphones in use, sorted, and the words as their tokens, each between START and END."""
    shapes: dict[tuple[int, int], list[Pair]] = {}
    for letters, phones in pairs:
        if len(phones) <= MOST_PHONES * len(letters):
            shapes.setdefault((len(letters), len(phones)), []).append((letters, phones))
    numbers: dict[Graphone, int] = {}
    batches = [_batch(shapes[shape], numbers) for shape in sorted(shapes)]
    graphones = list(numbers)
    letter = np.unique([ord(letter) for letter, _ in graphones], return_inverse=True)[1]
    prior = np.array([LENGTH_PRIOR[len(phones)] for _, phones in graphones])
    weights = prior
    for _ in range(ITERATIONS if batches else 0):
        counts = np.full(len(graphones), 1e-9)
        for batch in batches:
            batch.count(weights, counts)
        weights = prior * counts / np.bincount(letter, counts)[letter]

    aligned = [batch.best(weights) for batch in batches]
    used = sorted({n for words in aligned for n in np.unique(words)}, key=lambda n: graphones[n])
    tokens = np.zeros(len(graphones), np.int64)
    tokens[used] = FIRST_TOKEN + np.arange(len(used))
    edges = ((0, 0), (START, END))
    rows = [np.pad(tokens[words], ((0, 0), (1, 1)), constant_values=edges) for words in aligned]
    return [graphones[n] for n in used], np.concatenate([tokens[:0], *map(np.ravel, rows)])


def _batch(pairs: list[Pair], numbers: dict[Graphone, int]) -> _Batch:
    """Adds the graphones that it meets to `numbers`."""
    letter_count, phone_count = len(pairs[0][0]), len(pairs[0][1])
    letters = np.array([list(map(ord, letters)) for letters, _ in pairs]).T
    most = min(phone_count, max(USUAL_PHONES, -(-phone_count // letter_count)))
    options = []
    for k in range(most + 1):
        runs: dict[tuple[str, ...], int] = {}
        places = range(phone_count + 1 - k)
        run = np.array(
            [[runs.setdefault(p[j : j + k], len(runs)) for _, p in pairs] for j in places]
        )
        codes = letters[:, None] * len(runs) + run
        found, inverse = np.unique(codes, return_inverse=True)
        phones = list(runs)
        keys = [(chr(code // len(runs)), phones[code % len(runs)]) for code in found.tolist()]
        table = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int32)
        options.append(table[inverse].reshape(codes.shape))
    return _Batch(letter_count, phone_count, options)
