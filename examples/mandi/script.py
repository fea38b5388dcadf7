"""Print the words of a call: callers' lines or prompts to record, or a grammar of all replies."""

import argparse
import itertools
import random
from collections.abc import Iterator
from pathlib import Path

from . import run_command
from .grammars import write_whole_grammar
from .tables import TABLES, Language, read_language
from .voice import every_piece


def caller_lines(language: Language, seed: str) -> Iterator[str]:
    """Endless replies, a third of them sentences. Each name is used once before any is twice."""
    rng = random.Random(seed)

    def deal(cards: list[str] | tuple[str, ...]) -> Iterator[str]:
        while True:
            yield from rng.sample(cards, len(cards))

    replies = {kind: deal(texts) for kind, texts in language.replies.items()}
    names, first_names = {}, {}
    for slot, items in language.items.items():
        names[slot] = deal([name for item in items.values() for name in item.names])
        first_names[slot] = deal([item.names[0] for item in items.values()])
    for answer in itertools.cycle(("yes", "no")):
        for kind in ("both", "both", "crop", "both", "district", answer):
            # Other names may be inflected, and then would not fit every sentence.
            reply = next(replies[kind])
            slots = [slot for slot in names if f"{{{slot}}}" in reply]
            yield reply.format(**{slot: next(first_names[slot]) for slot in slots})
        yield from (next(names[slot]) for slot in ("crop", "district", "crop"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("callers", "prompts", "grammar"))
    parser.add_argument("language", help="a column of the tables")
    parser.add_argument("--tables", type=Path, default=TABLES, metavar="FOLDER")
    parser.add_argument("--lines", type=int, default=120, help="for callers (default: 120)")
    parser.add_argument("--speaker", default="", help="gives each reader different lines")
    arguments = parser.parse_args()
    language = read_language(arguments.language, arguments.tables)
    if arguments.what == "grammar":
        print(write_whole_grammar(language))
    elif arguments.what == "prompts":
        print(*every_piece(language), sep="\n")
    else:
        replies = caller_lines(language, arguments.speaker)
        print(*itertools.islice(replies, max(arguments.lines, 0)), sep="\n")


if __name__ == "__main__":
    run_command(main)
