"""Reading language models in the ARPA format."""

import math
import re
import sys
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterable
from functools import cache
from os import PathLike

from phonecat.errors import GrammarError
from phonecat.graph.ngram import END, START, UNKNOWN, NGram
from phonecat.textfile import read_lines

MAX_NGRAMS = 2_000_000
MAX_ORDER = 10
NEVER = -99.0  # what the toolkits write for log10(0)
_COUNT = re.compile(r"ngram\s+(\d{1,9})\s*=\s*(\d{1,18})")
_SECTION = re.compile(r"\\(\d{1,9})-grams\s*:")
_FIELD = re.compile(r"[^ \t\r\n\f\v]+")
_BACKOFF_AFTER_SPACE = re.compile(r"\S\s+-?\d*\.\d+$")
_IRSTLM_FORMS = (["iarpa"], ["qarpa"])  # intermediate, and quantised


def read_arpa(path: str | PathLike[str], *, encoding: str | None = None) -> NGram:
    return parse_arpa(read_lines(path, what="language model", encoding=encoding), str(path))


def parse_arpa(lines: Iterable[tuple[int, str]], source: str) -> NGram:
    """Whatever comes before the line \\data\\ is prose, and so is whatever follows \\end\\."""
    model = NGram({}, {})
    promised: dict[int, int] = {}
    found = Counter[int]()
    spelling = cache(_spelling)
    order: int | None = None  # 0 among the counts
    for number, written in lines:
        line = written.strip()
        heading = line.lower()
        if order is None:
            if heading.split()[:1] in _IRSTLM_FORMS:
                raise GrammarError(
                    f"{source} is in IRSTLM's own form {line.split()[0]}, whose numbers are not "
                    f"those of an ARPA model. Convert it: compile-lm --text=yes {source} model.arpa"
                )
            order = 0 if heading == "\\data\\" else None
        elif heading == "\\end\\":
            break
        elif not line or line.startswith("#") or heading == "\\data\\":
            continue
        elif section := _SECTION.fullmatch(heading):
            order = int(section[1])
            if not 1 <= order <= MAX_ORDER:
                raise GrammarError(
                    f"{source}:{number}: the order must be from 1 to {MAX_ORDER}, not "
                    f"{order}. Build the model with a lower order."
                )
        elif order == 0:
            if not (count := _COUNT.fullmatch(heading)):
                raise GrammarError(
                    f"{source}:{number}: expected a count such as 'ngram 1=100', or the "
                    f"heading \\1-grams:, but found '{line[:60]}'. Correct the line."
                )
            promised[int(count[1])] = int(count[2])
            _check_size(promised[int(count[1])], source)
        else:
            fields = _fields(written, order)
            costs = [_cost(field) for field in (fields[0], *fields[order + 1 :])]
            if len(fields) - order not in (1, 2) or any(map(math.isnan, costs)) or costs[0] < -0.01:
                raise GrammarError(
                    f"{source}:{number}: expected a log10 probability (0 or less), {order} "
                    f"word(s) and perhaps a back-off weight, but found '{line[:60]}'. "
                    "Correct the line."
                )
            words = tuple(map(spelling, fields[1 : order + 1]))
            model.costs[words] = min(costs[0], model.costs.get(words, math.inf))
            if len(costs) == 2 and costs[1]:
                model.backoffs[words] = costs[1]
            found[order] += 1
            _check_size(len(model.costs), source)
    else:
        if order is None:
            raise GrammarError(
                f"{source} has no line \\data\\, so it is not an ARPA language model. Convert a "
                "binary model to ARPA text first. For a list of sentences use --phrases."
            )
        if not promised or any(found[order] < count for order, count in promised.items()):
            raise GrammarError(f"{source} is cut short: it has no line \\end\\. Copy it again.")
    if not model.words():
        raise GrammarError(f"{source} has no words. Build the language model again.")
    for order, total in promised.items():
        if found[order] != total:
            warnings.warn(
                f"{source} promises {total} {order}-grams and has {found[order]}.", stacklevel=2
            )
    return model


def _fields(line: str, order: int) -> list[str]:
    """Toolkits part fields by ASCII spaces alone, so any other is part of a word, or is one.

    A line that makes no sense that way was typed or pasted, and any space parts its fields.
    """
    if line.replace("\t", " ").isprintable():  # so it has no other space
        return line.split()
    fields = _FIELD.findall(line)
    usable = len(fields) - order in (1, 2) and not math.isnan(_cost(fields[0]))
    return fields if usable and not _swallows_backoff(fields, order) else line.split()


def _swallows_backoff(fields: list[str], order: int) -> bool:
    return len(fields) == order + 1 and bool(_BACKOFF_AFTER_SPACE.search(fields[-1]))


def _check_size(count: int, source: str) -> None:
    if count > MAX_NGRAMS:
        raise GrammarError(
            f"{source} has more than {MAX_NGRAMS:,} n-grams. Prune it, or lower its order."
        )


def _spelling(word: str) -> str:
    if word.lower() in (START, END, UNKNOWN):
        return word.lower()
    return sys.intern(unicodedata.normalize("NFC", word))


def _cost(log10: str) -> float:
    """NaN for what is not a usable number."""
    try:
        value = float(log10)
    except ValueError:
        return math.nan
    if value >= -NEVER:
        return math.nan
    return math.inf if value <= NEVER else -value * math.log(10)
