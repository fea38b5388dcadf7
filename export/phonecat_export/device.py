"""A model for a device: the packs that the C library reads, and no means to compile more."""

from collections.abc import Mapping
from pathlib import Path

from phonecat.core.pack import pack, unpack
from phonecat.errors import PhonecatError
from phonecat.folder import DESCRIPTION_FILE, PACKAGED_MODELS
from phonecat.graph.slots import read_slots
from phonecat.graph.sources import Source, compile_source
from phonecat.language.pronouncer import Given
from phonecat.loaded import LoadedModel, loaded
from phonecat.model import Model
from phonecat.spotting.keywords import keywords_file
from phonecat_export.contents import (
    ACOUSTICS_FILE,
    SETTINGS_FILE,
    Contents,
    check_names,
    grammar_file,
)
from phonecat_export.folder import write_folder

NOTICE_FILE = "NOTICE"  # no device reads it, but the licences ask that it go with the weights
_NOT_KEPT = ("format", "files", "page", "layout", "words", "spelled", "alphabet")


def model_named(name: str, output: Path) -> Path | None:
    """None for what may be a run. The user's own folder comes before a packaged model."""
    folder = Path(name)
    if (folder / "run.json").is_file():
        return None
    own = (folder / DESCRIPTION_FILE).is_file()
    if name in PACKAGED_MODELS and (not own or folder.resolve() == output.resolve()):
        folder = PACKAGED_MODELS[name]
    elif not own:
        return None
    if folder.resolve() == output.resolve():
        raise PhonecatError(
            f"{output} is the model that is being read, and would lose its lexicon. "
            "Choose another name with -o."
        )
    return folder


def from_model(
    folder: Path,
    grammars: Mapping[str, Source],
    keywords: Mapping[str, Path],
    given: Given | None = None,
    language: str | None = None,
) -> Contents:
    """The model's own grammars and keywords stay, unless new ones take their names."""
    check_names((*grammars, *keywords))
    model = loaded(Model(folder, language=language))
    if model.serves_any_language and not (grammars or keywords):
        raise PhonecatError(
            "this model has no words of its own. Give them with --phrases FILE, --grammar JSGF or "
            "--keywords FILE, and their language with --language CODE."
        )
    if given and not (grammars or keywords):
        raise PhonecatError("--lexicon is for the words of new grammars or keywords. Give some.")
    contents = _packs_of(model, without={name.lower() for name in (*grammars, *keywords)})
    for name, source in sorted(grammars.items()):
        contents.add_grammar(name, source.kind, compile_source(source, model.compiler, (), given))
    for name, path in sorted(keywords.items()):
        contents.add_keywords(name, path, model.compiler, given)
    return contents


def _packs_of(model: LoadedModel, without: set[str]) -> Contents:
    names = [ACOUSTICS_FILE, SETTINGS_FILE]
    names += [NOTICE_FILE] if (model.path / NOTICE_FILE).is_file() else []
    description = dict(model.description)
    if model.language:
        description["language"] = model.language
    for kind, file_of in (("grammars", grammar_file), ("keywords", keywords_file)):
        listed = description.pop(kind, {})
        if kept := {name: facts for name, facts in listed.items() if name.lower() not in without}:
            description[kind] = kept
            names += map(file_of, kept)
    files = {name: (model.path / name).read_bytes() for name in names}
    for name in description.get("grammars", ()):
        if apart := read_slots(model.path, name):
            files[grammar_file(name)] = pack(unpack(files[grammar_file(name)]) | apart.arrays())
    return _for_device(Contents(files, description))


def from_run(
    folder: str, grammars: Mapping[str, Source], keywords: Mapping[str, Path], given: Given | None
) -> Contents:
    from phonecat_export.exporter import compiler_for, packs_of_run  # these need the [train] extra
    from phonecat_trainer.run import Run

    run = Run.open(folder)
    return _for_device(packs_of_run(run, compiler_for(run, given), grammars, keywords))


def _for_device(contents: Contents) -> Contents:
    kept = {key: value for key, value in contents.description.items() if key not in _NOT_KEPT}
    return Contents(contents.files, kept | {"for_device": True})


def write(folder: Path, contents: Contents) -> None:
    write_folder(folder, contents.files, contents.description, check=Model)
