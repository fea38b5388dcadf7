"""The ways to say a numeral, by the spell-out rules of the Unicode CLDR."""

import re
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import islice, product
from typing import Any

Reading = tuple[str, ...]

_MOST_READINGS = 40
_LONGEST_WHOLE = 12  # digits; longer ones are codes
_MOST_CHARACTERS = 40
_MOST_PLACES = 3  # of a fraction that is named: thousandths
_OTHER_CODES = {"nb": "no", "tl": "fil", "iw": "he", "in": "id"}
_OTHER_ZERO = {"en": "oh"}  # among single digits, which the CLDR does not cover
_UNSAID_ONE = {"ru": "одна", "uk": "одна", "be": "адна"}  # before a thousand, as in most years
_PLAIN_RULES = re.compile(
    r"spellout-(numbering(-verbose|-year)?|cardinal(-(masculine|feminine|neuter|common|reale))?)"
)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([,.'])(?:\d{2,3}\1)*\d{3}")
_PIECES = re.compile(r"\d+(?:[,.']\d+)*|[^\d:/_-]+")


def has_digits(word: str) -> bool:
    return re.search(r"\d", word) is not None


@cache
def _engine(language: str) -> Any:
    """For pt-BR, say, that of pt. None if the CLDR has no rules for the language."""
    from unicode_rbnf import RbnfEngine

    known = {name.lower(): name for name in RbnfEngine.get_supported_languages()}
    first, *rest = language.lower().split("-")
    parts = [_OTHER_CODES.get(first, first), *rest]
    names = ("_".join(parts[:count]) for count in range(len(parts), 0, -1))
    return next((RbnfEngine.for_language(known[name]) for name in names if name in known), None)


def numeral_hint(language: str | None) -> str:
    """Why numbers are not being spelled out, if they are not."""
    if language is None:
        return "To have numbers spelled out, give a language: train --language CODE."
    return "" if _engine(language) else f"There are no rules for the numbers of '{language}'."


@lru_cache(maxsize=1 << 14)
def readings(token: str, language: str | None, *, every: bool = False) -> tuple[Reading, ...]:
    """The usual one first. With `every`, also those in other cases, as ordinals and in pairs.

    Letters beside the digits are left as words of their own, unless they end an ordinal: 21st.
    """
    if not language or len(token) > _MOST_CHARACTERS or not has_digits(token):
        return ()
    if (engine := _engine(language)) is None:
        return ()
    token = re.sub(r"\d", lambda digit: str(int(digit[0])), token)
    if suffixed := re.fullmatch(r"(\d{1,12})[-']?([^\W\d_]{1,4})", token):
        ending = suffixed[2].lower().replace("º", "o").replace("ª", "a")
        forms = _whole(engine, suffixed[1], "ordinal") + _whole(engine, suffixed[1], "cardinal")
        if fitting := [form for form in forms if form[-1].endswith(ending)]:
            return tuple(dict.fromkeys(fitting))
    choices = [
        list(dict.fromkeys(_number(engine, piece, every))) if piece[0].isdigit() else [(piece,)]
        for piece in _PIECES.findall(token)
    ]
    if len(choices) > 1:  # a time or a telephone number: few ways for each group, or too many
        choices = [ways[: 1 if len(choices) > 5 else 3] for ways in choices]
    joined = (sum(parts, ()) for parts in product(*choices))
    return tuple(islice(dict.fromkeys(joined), _MOST_READINGS))


def _number(engine: Any, text: str, every: bool) -> Iterator[Reading]:
    if not text.isdigit():
        groups = re.split("[,.']", text)
        if _THOUSANDS.fullmatch(text):
            yield from _number(engine, "".join(groups), every)
        if len(groups) == 2 or len(set(re.findall("[,.']", text))) == 2:
            yield from _decimal(engine, "".join(groups[:-1]), groups[-1])
        yield sum((next(_number(engine, group, False), ()) for group in groups), ())
        return
    is_code = len(text) > _LONGEST_WHOLE or (len(text) > 1 and text[0] == "0")
    plain = [] if len(text) > _LONGEST_WHOLE else _whole(engine, text, None)
    single = [_whole(engine, digit, None)[0] for digit in text]
    yield from () if is_code else plain[:1]
    yield sum(single, ())
    if other := _OTHER_ZERO.get(engine.language.partition("_")[0]):
        yield sum(((other,) if d == "0" else way for d, way in zip(text, single, strict=True)), ())
    yield from plain
    if every and 2 < len(text) <= _LONGEST_WHOLE:
        pairs = re.findall(r"^\d(?=(?:\d\d)+$)|\d\d", text)
        yield sum((next(_number(engine, pair, False)) for pair in pairs), ())
    if every and not is_code:
        yield from _whole(engine, text, "cardinal") + _whole(engine, text, "ordinal")


def _decimal(engine: Any, units: str, digits: str) -> list[Reading]:
    """In a few languages the library says zero for every digit after the point."""
    if _whole(engine, "2.5", None) != _whole(engine, "2.7", None):
        return _whole(engine, f"{units}.{digits}", None)
    if len(units) > _LONGEST_WHOLE or len(digits) > _MOST_PLACES:
        return []
    if engine.language == "pl":
        before, after = (next(_number(engine, part, False)) for part in (units, digits))
        return [(*before, "przecinek", *after)]
    if engine.language == "ru":
        before, after = (_by_rule(engine, part, "cardinal-feminine") for part in (units, digits))
        form = "feminine" if after[-1] == "одна" else "plural-genitive"
        parts = _by_rule(engine, str(10 ** len(digits)), f"ordinal-{form}")
        return [(*before, "целая" if before[-1] == "одна" else "целых", *after, *parts)]
    return []


def _by_rule(engine: Any, number: str, rule: str) -> Reading:
    return tuple(engine.format_number(int(number), ruleset_names=[f"spellout-{rule}"]).text.split())


def _whole(engine: Any, number: str, kind: str | None) -> list[Reading]:
    """By the rules whose names hold `kind`, or for None by those of plain counting."""
    names = [
        name
        for name, rules in engine.rulesets.items()
        if name.startswith("spellout")
        and not rules.is_private
        and (_PLAIN_RULES.fullmatch(name) if kind is None else kind in name)
    ]
    found = []
    for name in sorted(names, key=lambda name: (name != "spellout-numbering", "year" in name)):
        try:
            value = number if "." in number else int(number)
            text = engine.format_number(value, ruleset_names=[name]).text
        except Exception:  # some rules do not reach some numbers, and fail in various ways
            continue
        if not has_digits(text) and (words := re.findall(r"[^\s,\u200b-]+", text)):
            found.append(tuple(words))
            if words[0] == _UNSAID_ONE.get(engine.language) and re.fullmatch(r"1\d{3}", number):
                found.append(tuple(words[1:]))
    return found
