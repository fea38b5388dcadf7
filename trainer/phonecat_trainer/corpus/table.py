"""Splitting delimited text into cells.

The csv module lets one stray quotation mark swallow the rows after it, with no error. Here a cell
runs over a line end only when the lines cannot be separate rows.
"""

import re
from collections.abc import Iterator

from phonecat.textfile import split_cells
from phonecat_trainer.corpus.paths import AUDIO_ENDINGS

DELIMITERS = "\t,;|"
_MAX_CELL_LINES = 3000  # a long recording's whole transcript
_AUDIO_NAME = re.compile(rf"\w({'|'.join(map(re.escape, AUDIO_ENDINGS))})\b", re.IGNORECASE)

Lines = list[tuple[int, str]]


def names_audio(line: str) -> bool:
    return _AUDIO_NAME.search(line) is not None


def split_rows(lines: Lines, delimiter: str, width: int) -> Iterator[tuple[int, list[str]]]:
    """The rows of a table that should have `width` columns, each with its first line's number."""
    index = 0
    while index < len(lines):
        number, line = lines[index]
        cells, used = split_cells(line, delimiter), 1
        if len(cells) < width == line.count(delimiter) + 1 and delimiter == "\t":
            cells = [cell.strip() for cell in line.split(delimiter)]  # strays in two cells
        elif line.count('"') % 2:
            following = [text for _, text in lines[index : index + _MAX_CELL_LINES]]
            cells, used = _continued(following, delimiter, width) or (cells, 1)
        index += used
        if any(cells):
            yield number, cells


def _continued(lines: list[str], delimiter: str, width: int) -> tuple[list[str], int] | None:
    count = next((n + 1 for n, line in enumerate(lines) if n and line.count('"') % 2), 0)
    cells = split_cells("\n".join(lines[:count]), delimiter)
    recordings = sum(map(names_audio, lines[:count]))
    full_rows = sum(line.count(delimiter) + 1 >= width for line in lines[:count])
    if count and len(cells) == width and (recordings or full_rows) <= 1:
        return cells, count
    return None
