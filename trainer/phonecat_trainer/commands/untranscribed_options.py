"""The options of `train` for recordings that nobody has transcribed."""

import argparse
from pathlib import Path
from typing import Any

from phonecat.errors import PhonecatError
from phonecat_trainer.teacher import HUB_NAME

_SAYINGS = {
    "phrases": ("FILE", "a list of phrases"),
    "grammar": ("JSGF", "a grammar"),
    "lm": ("ARPA", "a language model"),
    "text": ("FILE", "plain text in the language"),
}


def add_untranscribed_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("recordings with no transcripts")
    group.add_argument(
        "--untranscribed", type=Path, metavar="FOLDER", help="learn from these recordings too"
    )
    said = group.add_mutually_exclusive_group()
    for name, (metavar, meaning) in _SAYINGS.items():
        said.add_argument(
            f"--{name}", type=Path, metavar=metavar, help=f"what may be said in them: {meaning}"
        )
    group.add_argument(
        "--teacher",
        nargs="?",
        const=HUB_NAME,
        metavar="FOLDER",
        help="have Whisper small help to label them (a download of 967 MB, unless it is in FOLDER)",
    )


def untranscribed_sources(arguments: argparse.Namespace) -> dict[str, Any]:
    """As keyword arguments of `Sources`."""
    given = [(name, str(path.absolute())) for name in _SAYINGS if (path := vars(arguments)[name])]
    if not arguments.untranscribed:
        if idle := [name for name in (*_SAYINGS, "teacher") if vars(arguments)[name]]:
            instead = " A model's grammar is given to `export`." * (idle[0] != "teacher")
            raise PhonecatError(f"--{idle[0]} is for --untranscribed FOLDER. Add that.{instead}")
        if not arguments.corpus:
            raise PhonecatError("There is nothing to train on. Name a CORPUS, or --untranscribed.")
        return {}
    if not (arguments.corpus or (given and (arguments.language or arguments.lexicon))):
        raise PhonecatError(
            "With no transcripts, training needs to know what may be said and how. Give --phrases "
            "or --grammar, and --language CODE."
        )
    if arguments.speaker_adaptive:
        raise PhonecatError(
            "--speaker-adaptive needs to know who speaks, which --untranscribed does not say. "
            "Leave one of them out."
        )
    teacher = arguments.teacher
    return {
        "untranscribed": str(arguments.untranscribed.absolute()),
        "sayings": given[0] if given else None,
        "teacher": teacher if teacher in (None, HUB_NAME) else str(Path(teacher).absolute()),
    }
