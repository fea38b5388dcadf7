"""ELAN's annotation documents, and the tab-delimited text that it exports."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from phonecat.textfile import read_lines
from phonecat_trainer.corpus.annotations import timed
from phonecat_trainer.corpus.paths import fold, tidy
from phonecat_trainer.corpus.times import parse_seconds
from phonecat_trainer.corpus.types import Entry, Tier

_TIME = re.compile(r"\d+(:\d\d){0,2}([.,]\d+)?")


def _document(path: Path) -> Element:
    text = "\n".join(line for _, line in read_lines(path, what="ELAN file")).lstrip()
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
    entries = []
    for number, line in lines.items():
        cells = line.split("\t")
        while cells[-1].lower().endswith(".eaf") and len(cells) > 1:
            cells.pop()
        names = cells[: 1 if len(cells) > 1 and _TIME.fullmatch(cells[1]) else 2]
        stamps = cells[len(names) : -1]
        if len(stamps) < 2 or _TIME.fullmatch(names[0]) or not all(map(_TIME.fullmatch, stamps)):
            return []
        times = [int(each) / 1000 if each.isdecimal() else parse_seconds(each) for each in stamps]
        end = next((time for time in times if time > times[0] + 0.002), times[0])
        tier = Tier(names[0], "".join(names[1:]) or None)
        entry = timed(recording, path, tier, times[0], end, cells[-1])
        entries.append(replace(entry, origin=f"{path}:{number}"))
    return entries
