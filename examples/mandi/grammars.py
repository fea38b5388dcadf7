"""JSGF grammars from the tables. Their slots hold keypad codes, so speech and keys agree."""

from collections.abc import Iterable

from .tables import SLOT, Language

# The replies that each question takes.
_QUESTIONS = {
    "both": ("both", "district", "crop"),
    "district": ("district",),
    "crop": ("crop",),
    "confirm": ("yes", "no"),
}
YES, NO = "1", "2"


def write_grammars(language: Language) -> dict[str, str]:
    """One for each question."""
    return {question: _grammar(language, kinds) for question, kinds in _QUESTIONS.items()}


def write_whole_grammar(language: Language) -> str:
    """Of every reply that the line accepts, at any question."""
    return _grammar(language, language.replies)


def _grammar(language: Language, kinds: Iterable[str]) -> str:
    rules = [
        _rule(slot, [f'"{name}" {{{slot}={code}}}' for code in items for name in items[code].names])
        for slot, items in language.items.items()
    ]
    tags = {"yes": f" {{confirm={YES}}}", "no": f" {{confirm={NO}}}"}
    replies = [
        f"({_expansion(reply)}){tags.get(kind, '')}"
        for kind in kinds
        for reply in language.replies[kind]
    ]
    return "\n".join([*rules, "public " + _rule("reply", replies)])


def _expansion(reply: str) -> str:
    return SLOT.sub(r"<\1>", reply)


def _rule(name: str, choices: list[str]) -> str:
    return f"<{name}> = {' | '.join(choices)};"
