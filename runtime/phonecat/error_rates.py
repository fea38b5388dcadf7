"""Error rates against reference transcripts, with their confusions and their uncertainty."""

from collections import Counter
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Levenshtein

from phonecat.language.phones import NOISE_WORD
from phonecat.language.text import word_key

Pair = tuple[Sequence[str], Sequence[str]]  # the words of a reference, and of its hypothesis

_RESAMPLES = 2000


@dataclass(frozen=True, eq=False)
class Errors:
    """The edits that turn references into hypotheses. Rates are fractions, and may pass 1."""

    errors: NDArray[np.int64]  # (utterances)
    lengths: NDArray[np.int64]  # (utterances): units in the reference
    confusions: Counter[tuple[str, str]]  # (said, heard); "" marks an insertion or a deletion

    @property
    def rate(self) -> float:
        return int(self.errors.sum()) / max(int(self.lengths.sum()), 1)

    @property
    def substitutions(self) -> int:
        return sum(n for (said, heard), n in self.confusions.items() if said and heard)

    @property
    def deletions(self) -> int:
        return sum(n for (_, heard), n in self.confusions.items() if not heard)

    @property
    def insertions(self) -> int:
        return sum(n for (said, _), n in self.confusions.items() if not said)

    def interval(self) -> tuple[float, float]:
        """The rate's 95% interval, by resampling whole utterances (Bisani and Ney, 2004)."""
        return _interval(self.errors, self.lengths)

    def gain_interval(self, baseline: "Errors") -> tuple[float, float]:
        """The 95% interval of `baseline.rate - self.rate`, paired over the same utterances."""
        if not np.array_equal(self.lengths, baseline.lengths):
            raise ValueError("a paired comparison needs the same utterances in the same order")
        return _interval(baseline.errors - self.errors, self.lengths)


def word_errors(pairs: Iterable[Pair]) -> Errors:
    """Two spellings of one word are equal, and a noise tag is no word."""
    return _count((_keys(said), _keys(heard)) for said, heard in pairs)


def known_word_rate(pairs: Iterable[Pair], known: Container[str]) -> float | None:
    """Over the words whose keys are `known`. What is heard in place of the others is no error."""
    errors = length = 0
    for reference, heard in pairs:
        said = _keys(reference)
        length += sum(word in known for word in said)
        for edit in Levenshtein.editops(said, _keys(heard)):
            first = max(edit.src_pos - (edit.tag == "insert"), 0)
            errors += all(word in known for word in said[first : edit.src_pos + 1])
    return errors / length if length else None


def character_errors(pairs: Iterable[Pair]) -> Errors:
    """Over code points, with the spaces between words."""
    return _count((" ".join(_keys(said)), " ".join(_keys(heard))) for said, heard in pairs)


def _keys(words: Sequence[str]) -> list[str]:
    return [word_key(word) for word in words if word != NOISE_WORD]


def _count(pairs: Iterable[Pair]) -> Errors:
    errors, lengths = [], []
    confusions: Counter[tuple[str, str]] = Counter()
    for said, heard in pairs:
        edits = Levenshtein.editops(said, heard)
        confusions.update(
            (
                "" if edit.tag == "insert" else said[edit.src_pos],
                "" if edit.tag == "delete" else heard[edit.dest_pos],
            )
            for edit in edits
        )
        errors.append(len(edits))
        lengths.append(len(said))
    return Errors(np.array(errors, np.int64), np.array(lengths, np.int64), confusions)


def _interval(errors: NDArray[np.int64], lengths: NDArray[np.int64]) -> tuple[float, float]:
    if not len(errors):
        return 0.0, 0.0
    random = np.random.default_rng(0)
    draws = (random.integers(len(errors), size=len(errors)) for _ in range(_RESAMPLES))
    rates = [errors[draw].sum() / max(lengths[draw].sum(), 1) for draw in draws]
    low, high = np.quantile(rates, [0.025, 0.975])
    return float(low), float(high)
