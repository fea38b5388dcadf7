"""A folder of recordings, each with its words in a file beside it."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from phonecat.language.text import split_words
from phonecat.textfile import TextFileError, read_lines
from phonecat_trainer.corpus.annotations import read_subtitles, read_textgrid
from phonecat_trainer.corpus.elan import exported_rows, linked_recordings, read_eaf
from phonecat_trainer.corpus.manifest import is_timed_table, read_manifest
from phonecat_trainer.corpus.paths import (
    AUDIO_FOLDERS,
    FILM_ENDINGS,
    files_under,
    fold,
    is_audio_name,
)
from phonecat_trainer.corpus.report import Problem
from phonecat_trainer.corpus.times import parse_span
from phonecat_trainer.corpus.types import Entry

_SUBTITLES = (".vtt", ".srt")
_READERS = {".eaf": read_eaf, ".textgrid": read_textgrid} | dict.fromkeys(
    _SUBTITLES, read_subtitles
)
TEXT_ENDINGS, ANNOTATION_ENDINGS, TABLE_ENDINGS = (
    (".lab", ".txt"),
    (*_READERS,),
    (".tsv", ".csv", ".table"),
)
_LONGEST_HEADING = 2000
_AUDACITY_LABEL = re.compile(r"(\d+[.,]\d+)\t(\d+[.,]\d+)\t(.*)")
_COUNTED_LABEL = re.compile(r"\s*(\d+)\s+\d{4,}\s+(.*)")  # HTK's and TIMIT's: from, to, words


def read_sidecars(
    folder: Path, endings: Sequence[str], only: Path | None = None
) -> Iterator[Entry | Problem]:
    """Each folder within is taken for a speaker. Of a recording's files, the earliest ending wins.

    With `only`, that one file is read.
    """
    files = sorted(folder.iterdir()) if only else list(files_under(folder))
    recordings = [path for path in files if is_audio_name(path.name)]
    films = [path for path in files if path.suffix.lower() in FILM_ENDINGS]
    texts = _by_recording([only] if only else files, recordings + films, endings)
    recordings += [path for path in films if path in texts]
    chapters = _chapter_lines([path for path in files if path.name.endswith(".trans.txt")])
    for path in recordings:
        name = path.relative_to(folder)
        speaker = name.parent.as_posix() if name.parent.name not in ("", *AUDIO_FOLDERS) else None
        entry = Entry(name.as_posix(), "", str(path), speaker=speaker)
        if path in texts:
            yield from _described(entry, texts[path])
        elif only:
            continue
        elif path.stem in chapters:
            origin, text = chapters[path.stem]
            yield replace(entry, text=text, origin=origin, speaker=path.stem.partition("-")[0])
        else:
            yield Problem("no-transcript", str(path), f"there is no {path.stem}.txt beside it")


def _by_recording(
    files: Sequence[Path], recordings: Sequence[Path], endings: Sequence[str]
) -> dict[Path, list[Path]]:
    """a.wav has a.txt or a.wav.txt, and also a.en.srt, or any ELAN file that links to it."""
    named, anywhere = defaultdict(list), defaultdict(list)
    for path in recordings:
        anywhere[fold(path.name)].append(path)
        for name in (path.with_suffix(""), path):
            named[fold(str(name))].append(path)
    found = defaultdict(list)
    for ending in endings:
        for path in (path for path in files if path.suffix.lower() == ending):
            owners = named.get(fold(str(stem := path.with_suffix(""))), [])
            if not owners and ending in _SUBTITLES:
                owners = named.get(fold(str(stem.with_suffix(""))), [])
            if not owners and ending == ".eaf":
                with suppress(TextFileError, ValueError):
                    linked = (anywhere.get(name, []) for name in linked_recordings(path))
                    owners = next((paths for paths in linked if len(paths) == 1), [])
            if ending in ANNOTATION_ENDINGS:  # a film and its sound track are one recording
                owners = sorted(owners, key=lambda each: each.suffix.lower() != ".wav")[:1]
            else:
                owners = [each for each in owners if is_audio_name(each.name)]
            for owner in owners:
                found[owner].append(path)
    return found


def _chapter_lines(paths: list[Path]) -> dict[str, tuple[str, str]]:
    """LibriSpeech keeps a folder's transcripts in one file, each after its recording's name."""
    return {
        line.partition(" ")[0]: (f"{path}:{number}", line.partition(" ")[2])
        for path in paths
        for number, line in read_lines(path, what="transcript")
    }


def _described(entry: Entry, paths: list[Path]) -> list[Entry | Problem]:
    ending = paths[0].suffix.lower()
    try:
        if ending in _READERS:
            read = _READERS[ending]
            # a.srt beside a.vtt is a copy, but a.fr.srt beside a.en.vtt is another language.
            alike = {
                p.with_suffix(""): p
                for p in reversed(paths)
                if _READERS.get(p.suffix.lower()) is read
            }
            found = [each for path in sorted(alike.values()) for each in read(entry, path)]
            return _checked(found, entry)
        paths = [path for path in paths if path.suffix.lower() in TEXT_ENDINGS] or paths[:1]
        if _is_table(paths[0]):
            return [
                replace(e, audio=entry.audio, speaker=e.speaker or entry.speaker)
                if isinstance(e, Entry)
                else e
                for e in read_manifest(paths[0])
            ]
        if ending not in TEXT_ENDINGS:
            return [Problem("no-transcript", entry.origin, f"{paths[0].name} has no timed text")]
        first, *others = (_entries(entry, path) for path in paths)
    except (TextFileError, ValueError) as error:
        return [Problem("bad-row", entry.origin, str(error))]
    if first[0].tier:
        return _checked(first, entry)
    words = [split_words(" ".join(each.text for each in one).lower()) for one in (first, *others)]
    if any(other != words[0] for other in words):
        message = f"it is read in place of {paths[1].name}, which differs. Keep one."
        return [*first, Problem("doubtful-row", str(paths[0]), message)]
    return [*first]


def _is_table(path: Path) -> bool:
    lines = (line for _, line in read_lines(path, what="transcript") if line.strip())
    return is_timed_table(path, next(lines, "")[:_LONGEST_HEADING])


def _checked(entries: list[Entry], recording: Entry) -> list[Entry | Problem]:
    spoken = [each for each in entries if each.text.strip()]
    if not spoken:
        return [Problem("no-transcript", recording.origin, "its annotations hold no text")]
    return [
        each
        if 0 <= each.start < (each.end or 0)
        else Problem("bad-row", each.origin, "it does not end after it starts. Mend the times.")
        for each in spoken
    ]


def _entries(entry: Entry, path: Path) -> list[Entry]:
    lines = {number: line for number, line in read_lines(path, what="transcript") if line.strip()}
    labels = {n: found for n, line in lines.items() if (found := _AUDACITY_LABEL.fullmatch(line))}
    if lines and len(labels) == len(lines):
        spans = {number: parse_span(label[1], label[2]) for number, label in labels.items()}
        return [
            replace(entry, text=labels[number][3], origin=f"{path}:{number}", start=start, end=end)
            for number, (start, end) in spans.items()
        ]
    if exported := exported_rows(entry, path, lines):
        return exported
    parts = list(lines.values())
    counted = [found for part in parts if (found := _COUNTED_LABEL.fullmatch(part))]
    if parts and len(counted) == len(parts) and (len(parts) > 1 or counted[0][1] == "0"):
        parts = [found[2] for found in counted if found[2].strip() not in ("sil", "sp")]
    elif lines:  # blank lines part paragraphs, and keep the numbers of the others
        parts = [lines.get(number, "") for number in range(min(lines), max(lines) + 1)]
    return [replace(entry, text="\n".join(parts), origin=f"{path}:{next(iter(lines), 1)}")]
