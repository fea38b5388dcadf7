"""A folder of recordings, each with its words in a .txt or .lab file beside it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from phonecat.language.text import split_words
from phonecat.textfile import TextFileError, read_lines
from phonecat_trainer.corpus.paths import AUDIO_FOLDERS, files_under, fold, is_audio_name
from phonecat_trainer.corpus.report import Problem
from phonecat_trainer.corpus.times import parse_span
from phonecat_trainer.corpus.types import Entry

_AUDACITY_LABEL = re.compile(r"(\d+[.,]\d+)\t(\d+[.,]\d+)\t(.*)")
_COUNTED_LABEL = re.compile(r"\s*(\d+)\s+\d{4,}\s+(.*)")  # HTK's and TIMIT's: from, to, words


def read_sidecars(folder: Path) -> Iterator[Entry | Problem]:
    """Each folder within is taken for a speaker."""
    files = list(files_under(folder))
    recordings = [path for path in files if is_audio_name(path.name)]
    texts = {fold(str(path)): path for path in files if path.suffix.lower() in (".txt", ".lab")}
    chapters = _chapter_lines([path for path in files if path.name.endswith(".trans.txt")])
    for path in recordings:
        name = path.relative_to(folder)
        speaker = name.parent.as_posix() if name.parent.name not in ("", *AUDIO_FOLDERS) else None
        entry = Entry(name.as_posix(), "", str(path), speaker=speaker)
        stems = (fold(str(path.with_suffix(""))), fold(str(path)))
        beside = [texts[s + end] for s in stems for end in (".lab", ".txt") if s + end in texts]
        if beside:
            yield from _described(entry, beside)
        elif path.stem in chapters:
            origin, text = chapters[path.stem]
            yield replace(entry, text=text, origin=origin, speaker=path.stem.partition("-")[0])
        else:
            yield Problem("no-transcript", str(path), f"there is no {path.stem}.txt beside it")


def _chapter_lines(paths: list[Path]) -> dict[str, tuple[str, str]]:
    """LibriSpeech keeps a folder's transcripts in one file, each after its recording's name."""
    return {
        line.partition(" ")[0]: (f"{path}:{number}", line.partition(" ")[2])
        for path in paths
        for number, line in read_lines(path, what="transcript")
    }


def _described(entry: Entry, paths: list[Path]) -> list[Entry | Problem]:
    try:
        first, *others = (_entries(entry, path) for path in paths)
    except (TextFileError, ValueError) as error:
        return [Problem("bad-row", entry.origin, str(error))]
    words = [split_words(" ".join(each.text for each in one).lower()) for one in (first, *others)]
    if any(other != words[0] for other in words):
        message = f"it is read in place of {paths[1].name}, which differs. Keep one."
        return [*first, Problem("doubtful-row", str(paths[0]), message)]
    return [*first]


def _entries(entry: Entry, path: Path) -> list[Entry]:
    lines = {number: line for number, line in read_lines(path, what="transcript") if line.strip()}
    labels = {n: found for n, line in lines.items() if (found := _AUDACITY_LABEL.fullmatch(line))}
    if lines and len(labels) == len(lines):
        spans = {number: parse_span(label[1], label[2]) for number, label in labels.items()}
        return [
            replace(entry, text=labels[number][3], origin=f"{path}:{number}", start=start, end=end)
            for number, (start, end) in spans.items()
        ]
    parts = list(lines.values())
    counted = [found for part in parts if (found := _COUNTED_LABEL.fullmatch(part))]
    if parts and len(counted) == len(parts) and (len(parts) > 1 or counted[0][1] == "0"):
        parts = [found[2] for found in counted if found[2].strip() not in ("sil", "sp")]
    return [replace(entry, text=" ".join(parts), origin=f"{path}:{next(iter(lines), 1)}")]
