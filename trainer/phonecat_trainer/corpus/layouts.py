"""Recognising a corpus's layout, and turning its entries into utterances."""

import os
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from operator import or_
from pathlib import Path

from phonecat.language.text import without_tags, word_key
from phonecat.language.writing import Writing
from phonecat_trainer.corpus import sphinx
from phonecat_trainer.corpus.channels import mono_recordings
from phonecat_trainer.corpus.kaldi import read_kaldi
from phonecat_trainer.corpus.manifest import read_manifest
from phonecat_trainer.corpus.paths import (
    Locator,
    child,
    files_under,
    fold,
    is_audio_name,
    tidy,
    without_ending,
)
from phonecat_trainer.corpus.report import KINDS, Problem
from phonecat_trainer.corpus.sidecars import (
    ANNOTATION_ENDINGS,
    TABLE_ENDINGS,
    TEXT_ENDINGS,
    read_sidecars,
)
from phonecat_trainer.corpus.tiers import choose_tiers
from phonecat_trainer.corpus.types import Corpus, CorpusError, Entry, Utterance
from phonecat_trainer.corpus.workbooks import WORKBOOK_ENDINGS

_MANIFEST_ENDINGS = (".tsv", ".csv", ".jsonl", ".json")
_MANIFEST_STEMS = ("metadata", "manifest", "validated", "line_index", "utt_spk_text")
_SHOWN_PROBLEMS = 10

_Layout = tuple[str, Path, Iterator[Entry | Problem]]  # its name, where paths start, its entries


def read_corpus(
    path: str | os.PathLike[str],
    *,
    split: str = "train",
    language: str | None = None,
    tiers: Sequence[str] = (),
    more: Sequence[str] = (),
) -> Corpus:
    """The utterances in the order listed, with a warning for each entry that could not be read.

    `split` chooses among the parts of a folder that has several, such as train.tsv and test.tsv.
    `tiers` names those that hold the transcript, where annotations have several.
    `more` are corpora to read with it.
    """
    corpus = list_corpus(path, split=split, language=language, tiers=tiers, more=more)
    problems = [each for each in corpus.problems if each.kind != "unused"]
    if not corpus.utterances:
        raise CorpusError(f"{problems[0]} (no entry of {path} can be read)")
    for problem in problems[:_SHOWN_PROBLEMS]:
        effect = " (left out)" if KINDS[problem.kind].leaves_out else ""
        warnings.warn(f"{problem}{effect}", stacklevel=2)
    if (rest := len(problems) - _SHOWN_PROBLEMS) > 0:
        warnings.warn(f"{path}: {rest} more problems. `phonecat check` lists them.", stacklevel=2)
    return corpus


def list_corpus(
    path: str | os.PathLike[str],
    *,
    split: str = "train",
    language: str | None = None,
    tiers: Sequence[str] = (),
    more: Sequence[str] = (),
) -> Corpus:
    """As `read_corpus`, but the caller must report `Corpus.problems`."""
    return _joined([_list_one(each, split, language, tiers) for each in (path, *more)])


def _list_one(
    path: str | os.PathLike[str], split: str, language: str | None, tiers: Sequence[str]
) -> Corpus:
    try:
        source, folder, entries = _recognise(Path(path), split, tiers)
        found = choose_tiers(list(entries), tiers)
    except OSError as error:
        raise CorpusError(
            f"{error.filename or path}: cannot be read ({error.strerror}). "
            "Check the path and its permissions."
        ) from error
    if not _used(found):
        raise CorpusError(f"{source}: it lists no recordings. Add a line for each.")
    listed = [replace(each, audio=tidy(each.audio)) for each in found if isinstance(each, Entry)]
    files = Locator(folder).locate({entry.audio for entry in listed})
    mono = mono_recordings(files[entry.audio] for entry in listed if entry.channel)
    listed = [replace(e, channel=None) if files[e.audio] in mono else e for e in listed]
    writing = Writing.of((without_tags(entry.text) for entry in listed), language)
    utterances = [
        _utterance(entry, files[entry.audio], folder.absolute(), writing) for entry in listed
    ]
    problems = tuple(each for each in found if isinstance(each, Problem))
    return Corpus(_with_unique_ids(_with_tidy_speakers(utterances)), source, problems, writing)


def _joined(corpora: Sequence[Corpus]) -> Corpus:
    return Corpus(
        _with_unique_ids([each for corpus in corpora for each in corpus.utterances]),
        " and ".join(corpus.source for corpus in corpora),
        tuple(each for corpus in corpora for each in corpus.problems),
        reduce(or_, (corpus.writing for corpus in corpora)),
    )


def _recognise(path: Path, split: str, tiers: Sequence[str]) -> _Layout:
    if path.is_dir():
        return _recognise_folder(path, split, tiers)
    if not path.exists():
        raise CorpusError(f"{path}: there is no such corpus. Name a manifest or a folder.")
    if fold(path.name) in ("wav.scp", "text", "segments") and child(path.parent, "wav.scp"):
        return _recognise_folder(path.parent, split, tiers)
    if path.suffix.lower() in sphinx.ENDINGS:
        above = Path(os.path.abspath(path)).parent
        root = above.parent if fold(above.name) == "etc" else above
        return f"{path} (Sphinx)", root, sphinx.read_sphinx(path)
    if is_audio_name(path.name):
        raise CorpusError(f"{path}: this is one recording. Name its folder, or a manifest.")
    if path.suffix.lower() in ANNOTATION_ENDINGS:
        if not (found := list(read_sidecars(path.parent, ANNOTATION_ENDINGS, only=path))):
            raise CorpusError(f"{path}: no recording is beside it. Add one of the same name.")
        return str(path), path.parent, iter(found)
    return str(path), path.parent, read_manifest(path, split)


def _recognise_folder(folder: Path, split: str, tiers: Sequence[str]) -> _Layout:
    if child(folder, "wav.scp"):
        return f"{folder} (Kaldi)", folder, read_kaldi(folder)
    etc = child(folder, "etc")
    lists = _files(etc if etc and etc.is_dir() else folder, (".fileids",))
    if lists:
        wanted = [path for path in lists if fold(path.stem).endswith(split)] or lists
        return _recognise(_only(wanted, folder), split, tiers)
    stems = (split, f"{split}_manifest", *_MANIFEST_STEMS)
    if named := child(folder, *(stem + ending for stem in stems for ending in _MANIFEST_ENDINGS)):
        return _recognise(named, split, tiers)
    for part in (folder / split, folder / "data" / split):
        if part.is_dir() and part.resolve() != folder.resolve():
            return _recognise_folder(part, split, tiers)
    timed = (*ANNOTATION_ENDINGS, *TABLE_ENDINGS)
    if tiers and _has_words(found := list(read_sidecars(folder, (*timed, *TEXT_ENDINGS)))):
        return str(folder), folder, iter(found)
    if _has_words(found := list(read_sidecars(folder, TEXT_ENDINGS))):
        if not all(isinstance(each, Entry) for each in _used(found)):  # the rest may be annotated
            found = list(read_sidecars(folder, (*TEXT_ENDINGS, *timed)))
        return str(folder), folder, iter(found)
    # A lone list comes before annotations, unless it is no manifest.
    lists = _files(folder, _MANIFEST_ENDINGS) or _files(folder, WORKBOOK_ENDINGS)
    lists = [path for path in lists if fold(path.stem) == split] or lists
    refusal = None
    try:
        if lists:
            source, start, entries = _recognise(_only(lists, folder), split, tiers)
            return source, start, iter(list(entries))
    except CorpusError as error:
        refusal = error
    if _has_words(found := list(read_sidecars(folder, timed))):
        return str(folder), folder, iter(found)
    raise refusal or CorpusError(
        f"{folder}: it holds {'no transcripts' if _used(found) else 'no recordings'}. "
        f"{_passed_over(folder)}A corpus is a manifest with audio and text columns, a Kaldi or "
        "Sphinx folder, or a folder of recordings that each have a .txt, .TextGrid, .eaf, .srt "
        "or .vtt file of the same name."
    )


def _used(found: list[Entry | Problem]) -> list[Entry | Problem]:
    return [each for each in found if isinstance(each, Entry) or each.kind != "unused"]


def _has_words(found: list[Entry | Problem]) -> bool:
    return any(isinstance(each, Entry) or each.kind != "no-transcript" for each in _used(found))


def _passed_over(folder: Path) -> str:
    """Of each ending the first, and then the others."""
    others = [path for path in files_under(folder) if not is_audio_name(path.name)]
    firsts = {path.suffix.lower(): path for path in reversed(others)}
    shown = list(dict.fromkeys([*sorted(firsts.values()), *others]))[:_SHOWN_PROBLEMS]
    names = ", ".join(path.relative_to(folder).as_posix() for path in shown)
    more = f" and {len(others) - len(shown)} more" if len(others) > len(shown) else ""
    return f"These files were passed over: {names}{more}. " if others else ""


def _files(folder: Path, endings: tuple[str, ...]) -> list[Path]:
    return sorted(
        p
        for p in folder.iterdir()
        if p.suffix.lower() in endings and not p.name.startswith((".", "~$"))
    )


def _only(paths: list[Path], folder: Path) -> Path:
    if len(paths) > 1 or paths[0].is_dir():
        names = ", ".join(path.name for path in paths[:6])
        raise CorpusError(f"{folder}: it holds several lists ({names}). Name the one to read.")
    return paths[0]


def _utterance(entry: Entry, audio: Path, folder: Path, writing: Writing) -> Utterance:
    name = entry.id
    if name is None:
        name = without_ending(audio.as_posix().removeprefix(f"{folder.as_posix()}/"))
        if entry.start or entry.end is not None:
            name += f"@{entry.start:.3f}"
    words = tuple(map(writing.cased, writing.split(entry.text)))
    speaker = " ".join((entry.speaker or "").split()) or None  # a name may be wrapped in its cell
    span = (entry.start, entry.end)
    return Utterance(name, audio, words, speaker, *span, entry.origin, entry.text, entry.channel)


def _with_tidy_speakers(utterances: list[Utterance]) -> list[Utterance]:
    """Asha and ASHA are one person, who must not be both trained on and held out."""
    uses = Counter(each.speaker for each in utterances if each.speaker)
    keys = {name: word_key(name).rstrip(".") for name in uses}
    commonest = {keys[name]: name for name in sorted(uses, key=lambda name: (uses[name], name))}
    return [
        replace(each, speaker=commonest[keys[each.speaker]]) if each.speaker else each
        for each in utterances
    ]


def _with_unique_ids(utterances: list[Utterance]) -> tuple[Utterance, ...]:
    """Utterances that share an id are numbered by their content, not by their order."""
    uses = Counter(utterance.id for utterance in utterances)
    shared = [index for index, each in enumerate(utterances) if uses[each.id] > 1]
    shared.sort(key=lambda index: repr(replace(utterances[index], origin="")))
    taken: Counter[str] = Counter()
    for index in shared:
        name = utterances[index].id
        taken[name] += 1
        while f"{name}#{taken[name]}" in uses:
            taken[name] += 1
        utterances[index] = replace(utterances[index], id=f"{name}#{taken[name]}")
    return tuple(utterances)
