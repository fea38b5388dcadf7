"""The Sphinx layout: etc/NAME.fileids and etc/NAME.transcription, with the audio under wav/."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from phonecat.textfile import read_lines
from phonecat_trainer.corpus.paths import child, fold, tidy, without_ending
from phonecat_trainer.corpus.report import Problem
from phonecat_trainer.corpus.types import CorpusError, Entry

ENDINGS = (".fileids", ".transcription")
_FRAMES_PER_SECOND = 100


def read_sphinx(path: Path) -> Iterator[Entry | Problem]:
    """`path` is either file. Lines are paired by the id in brackets, so a lost line shifts none."""
    listing, transcripts = (child(path.parent, fold(path.stem) + ending) for ending in ENDINGS)
    if listing is None or transcripts is None:
        raise CorpusError(
            f"{path}: a Sphinx corpus needs both {path.stem}.fileids and "
            f"{path.stem}.transcription. Add the one that is missing."
        )
    files = [
        _file(f"{listing}:{number}", line)
        for number, line in read_lines(listing, what="list of recordings")
        if line.strip()
    ]
    texts = [
        (f"{transcripts}:{number}", *_transcript(line))
        for number, line in read_lines(transcripts, what="transcription")
        if line.strip()
    ]
    in_step = len(files) == len(texts) and all(
        not name or name in _names(file) for file, (_, _, name) in zip(files, texts, strict=True)
    )
    uses = Counter(name for file in files for name in _names(file))
    by_name = {name: file for file in files for name in _names(file) if uses[name] == 1}
    unused = {file.origin: file for file in files}
    for index, (origin, text, name) in enumerate(texts):
        file = files[index] if in_step else by_name.get(name)
        if file is None:
            message = f"the line must end with (ID), for exactly one line of {listing.name}."
            yield Problem("bad-row", origin, message)
            continue
        unused.pop(file.origin, None)
        speaker = PurePosixPath(file.audio).parent.name or None
        yield Entry(file.audio, text, origin, file.id, speaker, file.start, file.end)
    for file in unused.values():
        yield Problem("no-transcript", file.origin, f"{file.audio} is not in {transcripts.name}")


def _file(origin: str, line: str) -> Entry:
    if part := re.fullmatch(r"(\S+)\s+(\d{1,9})\s+(\d{1,9})\s+(\S+)", line.strip()):
        start, end = (int(frame) / _FRAMES_PER_SECOND for frame in part.group(2, 3))
        return Entry(tidy(part[1]), "", origin, part[4], None, start, end)
    return Entry(tidy(line), "", origin)


def _names(file: Entry) -> set[str]:
    path = fold(file.id or without_ending(file.audio))
    return {path, path.rpartition("/")[2]}


def _transcript(line: str) -> tuple[str, str]:
    """The words, without the numbers of their pronunciations, and the id."""
    text, name = line.strip(), ""
    if found := re.search(r"(?<![^\s>])\(([^()]*)\)$", text):
        text, name = text[: found.start()], fold(without_ending(tidy(found[1])))
    return re.sub(r"(?<=\S)\(\d+\)", "", text), name
