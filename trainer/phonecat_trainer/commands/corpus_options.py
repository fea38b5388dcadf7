"""The options that say how to read a corpus."""

import argparse
from typing import Any

from phonecat.language.writing import language_code


def add_corpus_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--language",
        metavar="CODE",
        help="such as en, ru or pt-BR: gives its letter case, and its numbers as words",
    )
    parser.add_argument(
        "--tier",
        action="append",
        default=[],
        metavar="NAME",
        help="an ELAN or Praat tier that holds the transcript (repeatable; * is a wildcard)",
    )


def reading(arguments: argparse.Namespace) -> dict[str, Any]:
    """As keyword arguments of `read_corpus`."""
    language = None if arguments.language is None else language_code(arguments.language)
    return {"language": language, "tiers": tuple(arguments.tier)}
