"""The sheets of an Excel or OpenDocument workbook, as the lines of a tab-separated table."""

import zipfile
from datetime import time, timedelta
from pathlib import Path

from phonecat_trainer.corpus.libraries import library
from phonecat_trainer.corpus.table import Lines
from phonecat_trainer.corpus.types import CorpusError

WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xls", ".ods")
_MAX_UNPACKED_BYTES = 500 << 20


def is_workbook(path: Path) -> bool:
    """Many a .xls file is really text."""
    if path.suffix.lower() not in WORKBOOK_ENDINGS:
        return False
    with path.open("rb") as file:
        return file.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_sheets(path: Path) -> dict[str, Lines]:
    """Those that are shown and hold something. A line's number is its row's."""
    calamine = library("python_calamine", path)
    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                if sum(each.file_size for each in archive.infolist()) > _MAX_UNPACKED_BYTES:
                    raise ValueError(f"it unpacks to more than {_MAX_UNPACKED_BYTES >> 20} MB")
        with path.open("rb") as file:
            book = calamine.CalamineWorkbook.from_filelike(file)
        tables = {
            each.name: book.get_sheet_by_name(each.name).to_python(skip_empty_area=False)
            for each in book.sheets_metadata
            if each.visible == calamine.SheetVisibleEnum.Visible
            and each.typ == calamine.SheetTypeEnum.WorkSheet
        }
    except (calamine.CalamineError, zipfile.BadZipFile, ValueError) as error:
        raise CorpusError(
            f"{path}: the workbook cannot be read ({error}). Save it again with no password, "
            'or as "CSV UTF-8".'
        ) from error
    sheets = {name: _lines(rows) for name, rows in tables.items()}
    return {name: lines for name, lines in sheets.items() if lines}


def _lines(rows: list[list[object]]) -> Lines:
    filled = [(n, [*map(_cell, row)]) for n, row in enumerate(rows, 1) if row.count("") < len(row)]
    margin = min((next((at for at, c in enumerate(row) if c), 0) for _, row in filled), default=0)
    return [(number, "\t".join(row[margin:])) for number, row in filled if any(row)]


def _cell(value: object) -> str:
    if isinstance(value, time):
        value = 3600 * value.hour + 60 * value.minute + value.second + value.microsecond / 1e6
    elif isinstance(value, timedelta):
        value = value.total_seconds()
    text = f"{value:.15g}" if isinstance(value, float) else str(value).replace("\t", " ").strip()
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
