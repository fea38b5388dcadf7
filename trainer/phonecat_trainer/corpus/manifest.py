"""Manifests: CSV, TSV and JSON Lines, under the column names that other tools use."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from statistics import median_low
from typing import Any

from phonecat.textfile import read_lines, split_cells
from phonecat_trainer.corpus.paths import Locator, is_audio_name, tidy
from phonecat_trainer.corpus.report import Problem
from phonecat_trainer.corpus.table import DELIMITERS, Lines, names_audio, split_rows
from phonecat_trainer.corpus.times import parse_seconds, parse_span
from phonecat_trainer.corpus.types import CorpusError, Entry

# Without case, spaces or underscores. Where a manifest has several, the earliest here is read.
_COLUMNS = {
    "audio": "audiofilepath audiopath audiofile audiofilename wavfilename wavpath wavfile audio "
    "path filepath filename file wav recording clip",
    "text": "normalizedtext normalisedtext text sentence transcript transcription rawtext "
    "rawtranscription words wrd utterance prompt label",
    "speaker": "speaker speakerid speakername clientid spk spkid",
    "id": "utteranceid uttid segmentid id",
    "start": "start starttime offset begin begintime startseconds starts",
    "end": "end endtime stop endseconds ends",
    "duration": "duration durationseconds durations",
    "split": "split subset",
}
_HEADING_LINES = 30  # how far down the column names may be
_JSON_RECORD_LENGTH = 1 << 18
_EXAMPLE = "Name the columns in the first line, as in: audio,speaker,text"

Found = Iterator[Entry | Problem]


def read_manifest(path: Path) -> Found:
    lines = [(n, line) for n, line in read_lines(path, what="manifest") if line.strip()]
    if not lines:
        raise CorpusError(f"{path}: the manifest is empty. {_EXAMPLE}")
    if any(re.match(r'\s*(\[\s*)?\{\s*("|$)', line) for _, line in lines[:_HEADING_LINES]):
        rows = _json_rows(path, lines)
    else:
        rows = _table_rows(path, lines)
    splits = set()
    for row in rows:
        if isinstance(row, Problem):
            yield row
            continue
        origin, values = row
        splits.add(values.get("split"))
        try:
            yield _entry(origin, values)
        except ValueError as error:
            yield Problem("bad-row", origin, str(error))
    if len(splits) > 1:
        message = "rows of every split are read. To use one split, give it a manifest of its own."
        yield Problem("doubtful-row", str(path), message)


def _roles(names: Sequence[str], place: str) -> dict[str, int]:
    """Which column holds what."""
    keys = [re.sub(r"[\W_]", "", name.lower()) for name in names]
    roles = {}
    for role, known in _COLUMNS.items():
        key = next((key for key in known.split() if key in keys), None)
        if key:
            roles[role] = keys.index(key)
    if "audio" not in roles and "id" in roles:
        roles["audio"] = roles.pop("id")
    if "audio" in roles and "text" in roles:
        for column in roles.values():
            if keys.count(keys[column]) > 1:
                raise CorpusError(f"{place}: two columns are named {names[column]!r}. Rename one.")
        for name, key in zip(names, keys, strict=True):
            if re.fullmatch("(start|begin|offset)(time)?(ms|msec|samples?|frames?)", key):
                raise CorpusError(
                    f"{place}: {name!r} is not in seconds. Give start and end in them."
                )
    return roles


def _entry(origin: str, values: Mapping[str, str]) -> Entry:
    for role in ("audio", "text"):
        if role not in values or (role == "audio" and not values[role]):
            raise ValueError(f"the row has no {role}. Add it, or remove the row.")
    if values.get("start") == "" and values.get("end"):
        raise ValueError("the row has an end but no start. Add it.")
    start, end = parse_span(values.get("start") or "0", values.get("end", ""))
    # Alone, a duration is only a rounded fact about the whole recording.
    if end is None and values.get("start") and values.get("duration"):
        start, end = parse_span(values["start"], str(start + parse_seconds(values["duration"])))
    name, speaker = values.get("id") or None, values.get("speaker") or None
    return Entry(values["audio"], values["text"], origin, name, speaker, start, end)


_Rows = Iterator[tuple[str, dict[str, str]] | Problem]


def _table_rows(path: Path, lines: Lines) -> _Rows:
    first, delimiter, names = _heading(path, lines)
    roles = _roles(names, f"{path}:{lines[max(0, first - 1)][0]}")
    rows = list(split_rows(lines[first:], delimiter, len(names)))
    usual = max(len(names), median_low([len(cells) for _, cells in rows] or [0]))
    width = max(index for index, name in enumerate(names) if name) + 1
    heading = [name.lower() for name in names[:width]]
    for number, cells in rows:
        origin = f"{path}:{number}"
        # In a row longer than the rest, an empty last cell may have been pushed out by a comma.
        if len(cells) <= usual or roles["text"] == width - 1:
            while len(cells) > width and not cells[-1]:
                cells.pop()
        is_comment = cells[0].startswith("#") and not any(cells[1:])
        if is_comment or [cell.lower() for cell in cells] == heading:
            continue  # manifests joined with `cat` repeat their first line
        if len(cells) > width:
            if delimiter not in ",;" or roles["text"] != width - 1:
                cure = f"Put quotation marks round any cell that holds {delimiter!r}."
                yield Problem("bad-row", origin, f"{len(cells)} cells for {width} columns. {cure}")
                continue
            cells[width - 1 :] = [f"{delimiter} ".join(cells[width - 1 :])]
            message = f"more cells than columns, so the text is read as {cells[-1]!r}. Quote it."
            yield Problem("doubtful-row", origin, message)
        yield origin, {role: cells[column] for role, column in roles.items() if column < len(cells)}


def _heading(path: Path, lines: Lines) -> tuple[int, str, list[str]]:
    """Where the rows start, what parts their cells, and the names of the columns."""
    for index, (number, line) in enumerate(lines[:_HEADING_LINES]):
        for delimiter in DELIMITERS:
            names = split_cells(line, delimiter)
            if any(map(is_audio_name, names)):
                continue
            if {"audio", "text"} <= _roles(names, f"{path}:{number}").keys():
                return index + 1, delimiter, names
    top = [line for _, line in lines[:_HEADING_LINES]]
    first = next((index for index, line in enumerate(top) if names_audio(line)), 0)
    for delimiter in "\t|,;":
        rows = [split_cells(line.rstrip(delimiter), delimiter) for line in top[first:]]
        if names := _implied_names(path, rows):
            return first, delimiter, names
    number, line = lines[0]
    raise CorpusError(
        f"{path}:{number}: no audio and text columns are named in {line[:80]!r}. {_EXAMPLE}"
    )


def _implied_names(path: Path, rows: list[list[str]]) -> list[str]:
    """The columns of a manifest with no heading, where they can be nothing else."""
    rows = [row for row in rows if len(row) > 1]
    width = min(map(len, rows), default=0)
    if width == 3 and path.name == "utt_spk_text.tsv":  # OpenSLR
        return ["audio", "speaker", "text"]
    if width == 3 and 2 * sum(row[1] == row[2] for row in rows) > len(rows):  # LJ Speech
        return ["audio", "rawtext", "text"]
    if width == 2 and all(is_audio_name(row[-1]) for row in rows):
        return [] if is_audio_name(rows[0][0]) else ["text", "audio"]
    if width == 2:
        name = tidy(rows[0][0])
        if is_audio_name(name) or Locator(path.parent).locate({name})[name].is_file():
            return ["audio", "text"]
    return []


def _json_rows(path: Path, lines: Lines) -> _Rows:
    roles_by_names: dict[tuple[str, ...], dict[str, int]] = {}
    for number, record in _json_records(lines):
        origin = f"{path}:{number}"
        if not isinstance(record, dict):
            cause = record if isinstance(record, ValueError) else "it is not an object"
            example = '{"audio": "a.wav", "text": "yes"}'
            yield Problem("bad-row", origin, f"bad JSON ({cause}). Write each line like {example}")
            continue
        names, cells = tuple(record), list(record.values())
        if names not in roles_by_names:
            roles_by_names[names] = _roles(names, origin)
        values = {role: _json_text(cells[at]) for role, at in roles_by_names[names].items()}
        yield origin, {role: value for role, value in values.items() if value is not None}


def _json_records(lines: Lines) -> Iterator[tuple[int, Any]]:
    """Objects one to a line, spread over several, or in one list. An error stands for a bad one."""
    text = "\n".join(line for _, line in lines)
    decoder, between = json.JSONDecoder(strict=False), re.compile(r"[\s,\[\]]*")
    position = index = 0
    while (start := between.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        index += text.count("\n", position, start)
        try:
            record, position = _decode(decoder, text, start, lines[index][1])
        except (ValueError, RecursionError) as error:
            record = ValueError(getattr(error, "msg", "it is nested too deeply"))
            position = text.find("\n", start) % (len(text) + 1)
        yield lines[index][0], record
        index += text.count("\n", start, position)


def _decode(decoder: json.JSONDecoder, text: str, start: int, line: str) -> tuple[Any, int]:
    # An error costs the decoder a pass over all it was given, so it gets little more than needed.
    reach = _JSON_RECORD_LENGTH
    if not line.rstrip().endswith(("{", ",")):
        reach = min(reach, len(line))
    record, length = decoder.raw_decode(text[start : start + reach])
    return record, start + length


def _json_text(value: Any) -> str | None:
    if isinstance(value, dict):  # Hugging Face: "audio": {"path": ...}
        value = value.get("path")
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        value = " ".join(value)
    if not isinstance(value, str | int | float):
        return None
    return str(value).strip().encode(errors="replace").decode()
