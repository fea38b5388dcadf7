"""Rows of cells, as spreadsheets and downloads write them."""

import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from . import MandiError

_DELIMITERS = "\t,;"


def read_text(path: Path) -> str:
    """A spreadsheet may have saved it as UTF-16, or with a byte-order mark."""
    content = path.read_bytes()
    try:
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise MandiError(f"{path}:{line}: this is not UTF-8 text. Save it as UTF-8.") from None
    return unicodedata.normalize("NFC", text)


def plain(name: str) -> str:
    """Exports differ in letter case, spaces and punctuation."""
    return re.sub(r"_x0020_|[\s_().,/-]", "", name.casefold())


def read_rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, with its line. The first shows what parts the cells.

    Quotes enclose a cell only if they close at its end, so a stray one hides no other cell.
    """
    text = re.sub(r"\r\n?", "\n", read_text(path))
    text = re.sub(r"\Asep=.\n", "\n", text)  # Excel's hint
    mark = max(_DELIMITERS, key=text.lstrip().partition("\n")[0].count)
    quoted = rf'(?:[^"\n]|"")*|(?:[^"{mark}]|"")*'  # with delimiters or line breaks, but not both
    cells, first, line = [], 1, 1
    for cell in re.finditer(rf'(?: *"({quoted})" *|([^{mark}\n]*))({mark}|\n|\Z)', text):
        content = cell[2].strip().strip('"') if cell[1] is None else cell[1].replace('""', '"')
        cells.append(content.strip())
        line += cell[0].count("\n")
        if cell[3] != mark:
            if any(re.search(r"[^\s,;]", each) for each in cells):
                yield first, cells
            cells, first = [], line
