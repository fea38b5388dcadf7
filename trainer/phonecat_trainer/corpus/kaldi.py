"""A Kaldi data folder: wav.scp and text, with segments and utt2spk where present."""

import re
from collections.abc import Iterator
from pathlib import Path

from phonecat.textfile import read_lines
from phonecat_trainer.corpus.commands import converted_recording
from phonecat_trainer.corpus.paths import child
from phonecat_trainer.corpus.report import Problem
from phonecat_trainer.corpus.times import parse_span
from phonecat_trainer.corpus.types import CorpusError, Entry

_Table = dict[str, tuple[str, str]]  # key: (file:line, the rest of the line)


def read_kaldi(folder: Path) -> Iterator[Entry | Problem]:
    problems: list[Problem] = []
    if child(folder, "text") is None:
        raise CorpusError(
            f"{folder}: there is a wav.scp but no file named text. "
            "Add it, with an utterance's id and then its words on each line."
        )
    recordings, texts, segments, speakers, by_speaker = (
        _table(child(folder, name), problems)
        for name in ("wav.scp", "text", "segments", "utt2spk", "spk2utt")
    )
    yield from problems
    speaker_of = {name: who for who, (_, names) in by_speaker.items() for name in names.split()}
    speaker_of |= {name: who for name, (_, who) in speakers.items()}
    if all(name == who for name, who in speaker_of.items()):  # how Kaldi says "unknown"
        speaker_of = {}
    listing, listed = ("segments", segments) if segments else ("wav.scp", recordings)
    for name, (origin, text) in texts.items():
        place = origin
        try:
            if name not in listed:
                raise ValueError(f"{name!r} has no single line in {listing}. Give it one.")
            recording, start, end, channel = name, 0.0, None, None
            if segments:
                place, segment = segments[name]
                recording, start, end, channel = _segment(segment)
                if recording not in recordings:
                    raise ValueError(f"{recording!r} has no single line in wav.scp. Give it one.")
            place, source = recordings[recording]
            audio, piped_channel = _recording(source)
        except ValueError as error:
            yield Problem("bad-row", place, str(error))
            continue
        channel = channel if piped_channel is None else piped_channel
        yield Entry(audio, text, origin, name, speaker_of.get(name) or None, start, end, channel)
    for name, (place, _) in listed.items():
        if name not in texts:
            yield Problem("no-transcript", place, f"{name!r} has no single line in text")


def _table(path: Path | None, problems: list[Problem]) -> _Table:
    """Lines in any order. A key given twice with different values is not trusted with either."""
    table: _Table = {}
    clashes = set()
    for number, line in read_lines(path, what=f"Kaldi {path.name} file") if path else ():
        key, value, *_ = [*line.strip().split(None, 1), "", ""]
        if key and table.setdefault(key, (f"{path}:{number}", value))[1] != value:
            clashes.add(key)
            message = f"{key!r} is also at {table[key][0]}, with another value. Keep one."
            problems.append(Problem("doubtful-row", f"{path}:{number}", message))
    return {key: row for key, row in table.items() if key not in clashes}


def _segment(line: str) -> tuple[str, float, float | None, int | None]:
    fields = line.split()
    if len(fields) < 3 or not re.fullmatch(r"\d{0,2}", "x".join(fields[3:])):
        raise ValueError("this is not a segment. Write: utterance recording start end")
    return fields[0], *parse_span(fields[1], fields[2]), int(fields[3]) if fields[3:] else None


def _recording(source: str) -> tuple[str, int | None]:
    """The file and channel that a line of wav.scp names. A command is read and never run."""
    if not source:
        raise ValueError("the line names no recording. Add its path.")
    if re.search(r"\.ark:\d+$", source):
        raise ValueError("Kaldi archives are not read. Write the recordings out as WAV files.")
    if not source.endswith("|"):
        return source, None
    try:
        return converted_recording(source[:-1])
    except (ValueError, LookupError):
        raise ValueError(
            f"phonecat runs no commands, and {source[:120]!r} is more than a plain "
            "conversion. Run it yourself, save the result, and list that file instead."
        ) from None
