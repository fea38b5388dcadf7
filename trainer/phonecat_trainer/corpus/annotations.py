"""Timed text beside a recording: Praat's TextGrids, and SubRip and WebVTT subtitles."""

import html
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from phonecat.textfile import read_lines
from phonecat_trainer.corpus.libraries import library
from phonecat_trainer.corpus.types import Entry, Tier

_CUE_MARKUP = re.compile(
    r"</?(?:[ibusvc]|font|lang|ruby|span)(?:[ .][^<>]*)?>|<[\d:.]+>|<rt>.*?</rt>|\{\\[^{}]*\}",
    re.IGNORECASE,
)
# After a tier's class and name come its start, its end and the number of its intervals.
_INTERVAL_COUNT = re.compile(r'"IntervalTier"[^"]*(?:"[^"]*")+(?:\s+(?:[a-z: ]+= *)?(\S+)){3}')
_VOICE = re.compile(r"<v(?:\.\S*)? ([^<>]+)>")
_SPEAKER_LABEL = re.compile(
    r"^(?:>>|-)? *([A-Z][A-Z .'-]{1,30}\d{0,2}): +(?=.*[a-z])", re.MULTILINE
)


def timed(recording: Entry, path: Path, tier: Tier, start: float, end: float, text: str) -> Entry:
    origin = f"{path} at {start:.2f} s"
    return replace(recording, text=text, origin=origin, start=start, end=end, tier=tier)


def _text(path: Path, what: str) -> str:
    return "".join(f"{line}\n" for _, line in read_lines(path, what=what))


def read_textgrid(recording: Entry, path: Path) -> Iterator[Entry]:
    """The long form or the short. Tiers of points hold no transcript."""
    parse = library("praatio.utilities.textgrid_io", path).parseTextgridStr
    with path.open("rb") as file:
        if file.read(12) == b"ooBinaryFile":
            raise ValueError(f"{path.name} is binary. In Praat, choose Save as text file.")
    text = _text(path, "TextGrid").lstrip()
    # The library counts on the blank line after the heading.
    text = re.sub(r'\A(.*\n.*TextGrid"[ \t]*\n)\s*', r"\1\n", text)
    try:
        tiers = [each for each in parse(text, True)["tiers"] if each["class"] == "IntervalTier"]
        if sum(len(each["entries"]) for each in tiers) < sum(
            map(int, _INTERVAL_COUNT.findall(text))
        ):
            raise ValueError("it is cut short")
        uses: Counter[str] = Counter()
        for each in tiers:
            uses[name := each["name"]] += 1  # Praat lets a translation keep the original's name
            tier = Tier(f"{name} ({uses[name]})" if uses[name] > 1 else name)
            for start, end, label in each["entries"]:
                yield timed(recording, path, tier, float(start), float(end), label)
    except Exception as error:  # whatever the library happens to trip over
        raise ValueError(
            f"{path.name} is damaged, or is not a TextGrid. Open it in Praat and save it again."
        ) from error


def read_subtitles(recording: Entry, path: Path) -> Iterator[Entry]:
    """What stands between the recording's name and the ending, as in talk.en.srt, is the tier."""
    text, form = _text(path, "subtitle file"), path.suffix.lower()[1:]
    if form == "vtt":  # the library would take notes and the names of cues for text
        blocks = (re.search(r"(?m)^.*-->[\s\S]*", block) for block in text.split("\n\n"))
        text = "\n\n".join(block[0] for block in blocks if block)
    cues = library("pysubs2", path).SSAFile.from_string(text, form, keep_html_tags=True)
    if len(cues) < text.count("-->") or (text.strip() and not cues):
        raise ValueError(f"{path.name} has times that cannot be read. Write 00:01:02,500.")
    audio = Path(recording.audio)
    name = path.stem.casefold().removeprefix(audio.name.casefold())
    tier = Tier(name.removeprefix(audio.stem.casefold())[1:] or form, is_speaker=False)
    shown: list[str] = []
    for cue in cues:
        lines = [html.unescape(_CUE_MARKUP.sub("", line)).strip() for line in cue.text.split(r"\N")]
        lines = [line for line in lines if line]
        # Rolling captions show a line again, alone for an instant and then above the next.
        again = lines[:1] == shown[-1:] and (len(lines) > 1 or cue.end - cue.start < 50)
        said, shown = "\n".join(lines[again:]), lines
        voices = {name.strip() for name in _VOICE.findall(cue.text) or _SPEAKER_LABEL.findall(said)}
        entry = replace(recording, speaker=voices.pop()) if len(voices) == 1 else recording
        yield timed(
            entry, path, tier, cue.start / 1000, cue.end / 1000, _SPEAKER_LABEL.sub("", said)
        )
