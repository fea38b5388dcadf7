"""Check a model folder, and describe it."""

import argparse
import json
from typing import Any

from phonecat.core import ffi, lib
from phonecat.loaded import loaded
from phonecat.model import Model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model", nargs="?", metavar="MODEL", help="(default: the built-in English model)"
    )
    style = parser.add_mutually_exclusive_group()
    style.add_argument("--json", action="store_true", help="print one JSON object")
    style.add_argument(
        "--lexicon", action="store_true", help="print the words it knows, with their phones"
    )


def run(arguments: argparse.Namespace) -> int:
    model = Model(arguments.model)
    if arguments.lexicon:
        for word, ways in loaded(model).compiler.pronouncer.lexicon.items():
            print("\n".join(f"{word}\t{' '.join(way.phones)}" for way in ways))
        return 0
    facts = {
        "path": str(model.path),
        **loaded(model).description,
        "sample_rate": model.sample_rate,
        "bytes": sum(file["bytes"] for file in loaded(model).description["files"].values()),
        "kernels": ffi.string(lib.pc_kernels_name()).decode(),
    }
    if arguments.json:
        print(json.dumps(facts, ensure_ascii=False))
        return 0
    del facts["files"]
    facts.update({f"grammar {name}": row for name, row in facts.pop("grammars").items()})
    width = max(map(len, facts)) + 2
    for name, value in facts.items():
        print(f"{name.replace('_', ' '):<{width}}{_plain(value)}")
    return 0


def _plain(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name.replace('_', ' ')} {_plain(v)}" for name, v in value.items())
    if isinstance(value, list):
        return " ".join(map(_plain, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value:.4g}" if isinstance(value, float) else str(value)
