"""ELAN's annotation documents, and the tab-delimited text that it exports."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from phonecat.language.text import normalise
from phonecat.textfile import read_lines, split_cells
from phonecat_trainer.corpus.annotations import timed
from phonecat_trainer.corpus.paths import fold, tidy
from phonecat_trainer.corpus.times import parse_seconds
from phonecat_trainer.corpus.types import Entry, Tier

_TIME = re.compile(r"\d+(:\d\d){0,2}([.,]\d+)?")
_MOST_TITLE_LINES = 2
_CODE_PAGE = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!(?i:utf))([\w-]+)""")


def _document(path: Path) -> Element:
    with path.open("rb") as file:
        declared = _CODE_PAGE.match(file.read(200))
    lines = read_lines(path, what="ELAN file", encoding=declared[1].decode() if declared else None)
    text = "\n".join(line for _, line in lines).lstrip()
    try:
        if "<!ENTITY" in text:
            raise ElementTree.ParseError("it defines entities")
        return ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise ValueError(f"{path.name} is damaged ({error}). Save it again from ELAN.") from error


def _media(document: Element) -> dict[str, float]:
    """Each linked file's name, and the second of it at which the annotations' time starts."""
    return {
        fold(tidy(each.get(url, "")).rpartition("/")[2]): int(each.get("TIME_ORIGIN", 0)) / 1000
        for each in document.iter("MEDIA_DESCRIPTOR")
        for url in ("RELATIVE_MEDIA_URL", "MEDIA_URL")
    }


def linked_recordings(path: Path) -> list[str]:
    return list(_media(_document(path)))


def read_eaf(recording: Entry, path: Path) -> Iterator[Entry]:
    document = _document(path)
    offset = _media(document).get(fold(Path(recording.audio).name), 0.0)
    times = {
        slot.get("TIME_SLOT_ID"): offset + int(value) / 1000
        for slot in document.iter("TIME_SLOT")
        if (value := slot.get("TIME_VALUE"))
    }
    annotations = {
        each.get("ANNOTATION_ID"): each for each in document.iterfind("TIER/ANNOTATION/*")
    }
    for element in document.iter("TIER"):
        name, participant = element.get("TIER_ID", ""), element.get("PARTICIPANT")
        tier = Tier(name, participant or None, "PARENT_REF" in element.attrib)
        # Words that subdivide an annotation have no times of their own, and are joined again.
        texts: dict[tuple[float, float], list[str]] = defaultdict(list)
        start, waiting = None, []
        for own in element.iterfind("ANNOTATION/*"):
            aligned = _aligned(own, annotations, path)
            start = times.get(aligned.get("TIME_SLOT_REF1"), start)
            waiting.append(own.findtext("ANNOTATION_VALUE", ""))
            if (end := times.get(aligned.get("TIME_SLOT_REF2"))) is not None and start is not None:
                texts[start, end] += waiting
                waiting = []
        for (start, end), parts in texts.items():
            yield timed(recording, path, tier, start, end, " ".join(parts))


def _aligned(annotation: Element, annotations: Mapping[str | None, Element], path: Path) -> Element:
    """The annotation that this one takes its times from."""
    for _ in range(50):
        if (parent := annotation.get("ANNOTATION_REF")) is None:
            return annotation
        annotation = annotations.get(parent, annotation)
    raise ValueError(f"{path.name} has an annotation with no parent. Save it again from ELAN.")


def exported_rows(recording: Entry, path: Path, lines: Mapping[int, str]) -> list[Entry]:
    """Lines of tier, participant, times in up to three forms, and text. Empty if any is not so."""
    rows = [each for each in lines.items() if not each[1].lstrip('"').startswith("#")]
    top = enumerate(rows[: _MOST_TITLE_LINES + 1])
    rows = rows[next((at for at, (_, line) in top if "\t" in line.strip()), 0) :]
    for mark in "\t;,":
        # Prose has commas and numbers too, so there every row must show a fraction of a second.
        if mark != "\t" and not all(re.search(r"\d[.,]\d", line) for _, line in rows):
            break
        table = {number: split_cells(line, mark) for number, line in rows}
        while table and all(len(cells) > 1 and not cells[-1] for cells in table.values()):
            if all(_TIME.fullmatch(cells[-2]) for cells in table.values()):
                break  # the empty column is that of the text, and no stray delimiter
            table = {number: cells[:-1] for number, cells in table.items()}
        if entries := _table_entries(recording, path, table):
            return entries
    return []


def _table_entries(recording: Entry, path: Path, table: Mapping[int, list[str]]) -> list[Entry]:
    entries = []
    for number, cells in table.items():
        while cells[-1].lower().endswith(".eaf") and len(cells) > 1:
            cells.pop()
        names = cells[: 1 if len(cells) > 1 and _TIME.fullmatch(cells[1]) else 2]
        stamps = cells[len(names) : -1]
        if len(stamps) < 2 or _TIME.fullmatch(names[0]) or not all(map(_TIME.fullmatch, stamps)):
            return []
        times = [int(each) / 1000 if each.isdecimal() else parse_seconds(each) for each in stamps]
        end = next((time for time in times if time > times[0] + 0.002), times[0])
        tier = Tier(normalise(names[0]), "".join(names[1:]) or None)
        entry = timed(recording, path, tier, times[0], end, cells[-1])
        entries.append(replace(entry, origin=f"{path}:{number}"))
    return entries
