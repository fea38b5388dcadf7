"""Turn a run folder into a model folder, or make a model for a device or a web page.

With no --lm, --phrases or --grammar, a run's model listens for an n-gram of the training
transcripts. From `en`, `any` or a model folder, or with --web, it writes only what a device reads.
"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from phonecat.cli import tell
from phonecat.errors import PhonecatError
from phonecat.folder import PACKAGED_MODELS

if TYPE_CHECKING:
    from phonecat.graph.sources import Source


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "run",
        metavar="RUN",
        help="a folder written by `phonecat train`; or en, any or a model folder",
    )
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
    add("--keywords", type=Path, metavar="FILE", help="also compile these, named `keywords`")
    add("--web", action="store_true", help="add a page that listens, for any static server")
    add("--language", metavar="CODE", help="of the words, for `any`: hi, ta, sw")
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
    from phonecat_export import device
    from phonecat_export.folder import replaceable_files
    from phonecat_export.web.site import add_page
    from phonecat_export.web.webassembly import check_compiler

    output, model = arguments.output, device.model_named(arguments.run, arguments.output)
    _check_options(arguments, from_model=model is not None)
    grammars, keywords = _sources(arguments)
    given = read_lexicon(arguments.lexicon) if arguments.lexicon else None
    replaceable_files(output)  # refuse before the work, not after
    if arguments.web:
        check_compiler()

    if model or arguments.web:
        if model:
            contents = device.from_model(model, grammars, keywords, given, arguments.language)
        else:
            contents = device.from_run(arguments.run, grammars, keywords, given)
        if arguments.web:
            add_page(contents, grammars, keywords, packaged=model in PACKAGED_MODELS.values())
        device.write(output, contents)
        description = contents.description
    else:
        from phonecat_export.exporter import export
        from phonecat_trainer.run import Run

        description = export(
            Run.open(arguments.run),
            output,
            grammars,
            layout=arguments.layout,
            pronunciations=given,
            keywords=keywords,
        )
    _report(output, description)
    return 0


def _check_options(arguments: argparse.Namespace, *, from_model: bool) -> None:
    if arguments.layout != "compact" and (from_model or arguments.web):
        raise PhonecatError(
            "--layout is for ONNX graphs, which a device does not get. Leave it out."
        )
    if arguments.order and from_model:
        raise PhonecatError(
            "--order is for a run's transcripts, and a model has none. Leave it out."
        )
    if arguments.language and not from_model:
        raise PhonecatError(
            f"--language is for the model `any`, and {arguments.run} is no such model. A run is "
            "given its language by `phonecat train`."
        )


def _sources(arguments: argparse.Namespace) -> tuple[dict[str, "Source"], dict[str, Path]]:
    """The grammars and the keywords that were asked for, by their names."""
    from phonecat.graph.sources import Kind, Source, kind_of
    from phonecat.spotting.lists import SUFFIX
    from phonecat_export.contents import DEFAULT_GRAMMAR

    kind: Kind = "phrases" if arguments.phrases else "jsgf" if arguments.grammar else "ngram"
    files = {DEFAULT_GRAMMAR: (kind, arguments.lm or arguments.phrases or arguments.grammar)}
    keywords: dict[str, Path] = {"keywords": arguments.keywords} if arguments.keywords else {}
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
    grammars = {
        name: Source(kind, path, arguments.order, arguments.loop, arguments.guess_missing)
        for name, (kind, path) in files.items()
        if path or arguments.order
    }
    return grammars, keywords


def _report(output: Path, description: dict[str, Any]) -> None:
    size = sum(path.stat().st_size for path in output.rglob("*") if path.is_file())
    grammars = ", ".join(
        f"{name} ({facts['words']:,} words)" for name, facts in description["grammars"].items()
    )
    keywords = ", ".join(description.get("keywords", ()))
    spotted = f" Keywords: {keywords}." if keywords else ""
    tell(f"wrote {output}, {size / 1e6:.2f} MB. Grammars: {grammars}.{spotted}")
    if "page" in description:
        tell("put the folder on any static server that has HTTPS, and open its address.")
