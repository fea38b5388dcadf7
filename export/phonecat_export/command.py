"""Turn a run folder into a model folder, for recognition.

With no --lm, --phrases or --grammar, the model listens for an n-gram of the training transcripts.
"""

import argparse
from pathlib import Path

from phonecat.cli import tell
from phonecat.errors import PhonecatError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("run", type=Path, metavar="RUN", help="a folder written by `phonecat train`")
    add("-o", "--output", type=Path, required=True, metavar="MODEL", help="the folder to write")
    one = parser.add_mutually_exclusive_group().add_argument
    one("--lm", type=Path, metavar="ARPA", help="listen for this language model")
    one("--phrases", type=Path, metavar="FILE", help="listen for one of these, one on each line")
    one("--grammar", type=Path, metavar="JSGF", help="listen for this grammar")
    one("--order", type=int, choices=range(1, 6), help="of the n-gram of the transcripts")
    add(
        "--add",
        action="append",
        default=[],
        metavar="NAME=FILE",
        help="also compile this phrase list, JSGF grammar or ARPA model, or the keywords to spot "
        "in a file that ends in .keywords; may be repeated",
    )
    add("--loop", action="store_true", help="let an utterance be any run of a list's phrases")
    add("--lexicon", type=Path, metavar="FILE", help="more pronunciations, or better ones")
    add(
        "--guess-missing",
        action="store_true",
        help="pronounce from their spelling the words of a language model that the lexicon lacks",
    )
    add(
        "--layout",
        choices=("compact", "means"),
        default="compact",
        help="of the ONNX graph: factored means (the default), or every mean precomputed",
    )


def run(arguments: argparse.Namespace) -> int:
    from phonecat.language.lexicon import read_lexicon
    from phonecat.spotting.lists import SUFFIX
    from phonecat_export.exporter import DEFAULT_GRAMMAR, export
    from phonecat_export.grammars import Kind, Source, kind_of
    from phonecat_trainer.run import Run

    kind: Kind = "phrases" if arguments.phrases else "jsgf" if arguments.grammar else "ngram"
    files = {DEFAULT_GRAMMAR: (kind, arguments.lm or arguments.phrases or arguments.grammar)}
    keywords: dict[str, Path] = {}
    for added in arguments.add:
        name, _, path = added.partition("=")
        if not path:
            raise PhonecatError(f"--add {added} needs a name and a file, as in --add menu=menu.txt")
        if name.lower() in map(str.lower, (*files, *keywords)):  # some file systems ignore case
            raise PhonecatError(f"--add {added}: the name '{name}' is taken. Choose another.")
        file = Path(path).expanduser()
        if file.suffix.lower() == SUFFIX:
            keywords[name] = file
        else:
            files[name] = (kind_of(file), file)
    if arguments.loop and not any(kind == "phrases" for kind, _ in files.values()):
        raise PhonecatError("--loop is for phrase lists. Give one with --phrases or --add.")

    description = export(
        Run.open(arguments.run),
        arguments.output,
        {
            name: Source(kind, path, arguments.order, arguments.loop, arguments.guess_missing)
            for name, (kind, path) in files.items()
        },
        layout=arguments.layout,
        pronunciations=read_lexicon(arguments.lexicon) if arguments.lexicon else None,
        keywords=keywords,
    )
    size = sum(path.stat().st_size for path in arguments.output.rglob("*") if path.is_file())
    grammars = ", ".join(
        f"{name} ({facts['words']:,} words)" for name, facts in description["grammars"].items()
    )
    spotted = f" Keywords: {', '.join(keywords)}." if keywords else ""
    tell(f"wrote {arguments.output}, {size / 1e6:.2f} MB. Grammars: {grammars}.{spotted}")
    return 0
