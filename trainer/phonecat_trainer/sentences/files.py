"""The sentences that were found, and the stretches that were left out, for people to read."""

import csv
import io
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from phonecat.files import write_atomically
from phonecat_trainer.corpus import Utterance

SENTENCES_FILE, LEFT_OUT_FILE = "sentences.tsv", "left-out.tsv"
_SHOWN = 8
_NO_TIME = 0.3  # seconds


def as_text(cell: str) -> str:
    """So that a spreadsheet does not take it for a formula."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@")) else cell


def table(rows: Iterable[Sequence[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, "excel-tab", lineterminator="\n").writerows(rows)
    return text.getvalue()


def seconds_of(stretches: Iterable[Utterance]) -> float:
    return sum((each.end or each.start) - each.start for each in stretches)


def cause(stretch: Utterance) -> str:
    if not stretch.words:
        return "sound with no text"
    if seconds_of([stretch]) < max(_NO_TIME, 0.1 * len(stretch.words)):
        return "text that was not spoken"
    return "text that does not match the speech"


def clock(seconds: float, decimals: int = 1) -> str:
    minutes, rest = divmod(round(seconds, decimals), 60)
    return f"{int(minutes // 60):02}:{int(minutes % 60):02}:{rest:0{3 + decimals}.{decimals}f}"


def describe(left_out: Sequence[Utterance], folder: Path) -> Iterator[str]:
    """The longest few, in order of time."""
    if not left_out:
        return
    yield (
        f"Left out of the long recordings ({len(left_out)}, {seconds_of(left_out) / 60:.1f} min). "
        f"All are in {folder / LEFT_OUT_FILE}."
    )
    sizes = sorted(left_out, key=lambda each: -seconds_of([each]) - len(each.words) / 3)
    for each in sorted(sizes[:_SHOWN], key=lambda each: (each.audio, each.start)):
        times = f"{clock(each.start)} to {clock(each.end or 0)}"
        text = f": {each.text[:50]!r}{'...' * (len(each.text) > 50)}" if each.text else ""
        yield f"  {each.origin}: {each.audio.name} {times}, {cause(each)}{text}"


def write_lists(
    folder: Path, sentences: Sequence[Utterance], left_out: Sequence[Utterance]
) -> None:
    """The first is a manifest, of the words as they were said."""
    channels = any(each.channel is not None for each in sentences)
    rows = [["audio", "start", "end", "speaker", "text", *["channel"] * channels]]
    for each in sentences:
        channel = "" if each.channel is None else str(each.channel + 1)
        texts = [as_text(each.speaker or ""), as_text(" ".join(each.words))]
        rows.append([*_place(each), *texts, *[channel] * channels])
    write_atomically(folder / SENTENCES_FILE, _encoded(rows))
    rows = [["audio", "start", "end", "cause", "line", "text"]]
    rows += [[*_place(e), cause(e), as_text(e.origin), as_text(e.text)] for e in left_out]
    write_atomically(folder / LEFT_OUT_FILE, _encoded(rows))


def _place(each: Utterance) -> list[str]:
    end = "" if each.end is None else f"{each.end:.3f}"
    return [os.path.abspath(each.audio), f"{each.start:.3f}", end]


def _encoded(rows: Sequence[Sequence[str]]) -> bytes:
    return table(rows).encode(errors="replace")  # a file's name may not be Unicode
