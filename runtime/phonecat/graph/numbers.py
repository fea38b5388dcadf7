"""Numerals and ranges in a grammar: they are said as words, and a slot gets the number."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from phonecat.errors import GrammarError
from phonecat.graph.slots import SAID, WORD, WRITTEN, Step
from phonecat.language.numerals import Reading, numeral_hint
from phonecat.language.writing import Writing

RANGE = re.compile(r"((?<![\w.])-?\d{1,12}\.\.\d{1,12}(?:,\d{1,12})?(?![\w]|\.\d))")  # 0..100,5
MAX_RANGE = 10_000
_UNUSUAL = math.log(4)  # digit by digit, say


@dataclass(frozen=True)
class Wording:
    """What a grammar needs to know of the model's language."""

    writing: Writing = field(default_factory=Writing)
    readings: Callable[[str], tuple[Reading, ...]] = lambda _: ()
    is_listed: Callable[[str], bool] = lambda _: False

    def is_number(self, word: str) -> bool:
        return RANGE.fullmatch(word) is not None or bool(self.readings(word))

    def ways(self, word: str) -> Iterator[tuple[str, Reading, float]]:
        """For a numeral or a range: each number, a way to say it, and that way's cost."""
        numbers = _numbers(word) if RANGE.fullmatch(word) else [word]
        for number in numbers:
            ways = ((number,),) if self.is_listed(number) else self.readings(number)
            if not ways:
                hint = numeral_hint(self.writing.language) or "Give its words in a lexicon."
                raise GrammarError(f"in {word}, {number} cannot be pronounced. {hint}")
            for rank, way in enumerate(ways):
                yield number, way, math.log(len(numbers)) + _UNUSUAL * (rank > 0)


def _numbers(text: str) -> list[str]:
    first, last, *step = map(int, re.findall(r"-?\d+", text))
    numbers = range(first, last + 1, *step) if 0 not in step else range(0)
    if first < 0 or not 0 < len(numbers) <= MAX_RANGE:
        raise GrammarError(
            f"{text} is not a range of 1 to {MAX_RANGE:,} numbers from 0 up. Write it as 1..100, "
            "or 0..100,5 for every fifth. For longer numbers, repeat 0..9."
        )
    return [*map(str, numbers)]


def lay_number(
    steps: list[list[Step]], word: str, wording: Wording, start: int, end: int, cost: float
) -> None:
    """As a tree of words, with each number written at its own leaves."""
    root = len(steps)
    steps.append([])
    steps[start].append((SAID, "", cost, root))
    children: dict[tuple[int, str], int] = {}
    for number, way, own_cost in wording.ways(word):
        state = root
        for said in way:
            if (state, said) not in children:
                children[state, said] = len(steps)
                steps[state].append((WORD, said, 0.0, len(steps)))
                steps.append([])
            state = children[state, said]
        steps[state].append((WRITTEN, number, own_cost, end))
