"""One language's column of the four tables: crops, districts, the caller's replies and prompts."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from . import MandiError

TABLES = Path(__file__).with_name("tables")
SLOT = re.compile(r"\{(\w+)\}")

# The rows that each language needs, and the slots that each must have.
_REPLIES = {"both": "crop district", "district": "district", "crop": "crop", "yes": "", "no": ""}
_PROMPTS = {
    **dict.fromkeys(("welcome", "district", "crop", "sorry", "district_keys", "crop_keys"), ""),
    **dict.fromkeys(("old", "another", "goodbye", "months"), ""),
    "language": "code",
    "confirm": "names",
    "choice": "code name",
    "price": "crop date market rupees",
    "missing": "crop district",
}


@dataclass(frozen=True)
class Item:
    """A crop or a district."""

    code: str  # on the keypad
    listed: tuple[str, ...]  # as in the price file: (commodity,) or (state, district)
    names: tuple[str, ...]  # all are understood, and the first is spoken


@dataclass(frozen=True)
class Language:
    name: str  # heads its columns, and names its eSpeak NG voice
    items: dict[str, dict[str, Item]]  # "district" or "crop" -> code -> item
    replies: dict[str, tuple[str, ...]]
    prompts: dict[str, str]
    months: tuple[str, ...]


def read_language(name: str, folder: Path = TABLES) -> Language:
    items = {
        "district": _items(folder / "districts.tsv", name, "state", "district"),
        "crop": _items(folder / "crops.tsv", name, "commodity"),
    }
    replies = _texts(folder / "replies.tsv", name, "reply", _REPLIES)
    prompts = _texts(folder / "prompts.tsv", name, "prompt", _PROMPTS)
    months = prompts.pop("months")
    if len(months) != 12:
        raise MandiError(f"{folder / 'prompts.tsv'}: give twelve months in {name}, parted by |.")
    return Language(name, items, replies, {key: texts[0] for key, texts in prompts.items()}, months)


def read_text(path: Path) -> str:
    """A spreadsheet may have saved it as UTF-16, or with a byte-order mark."""
    content = path.read_bytes()
    try:
        text = content.decode("utf-16" if content[:2] == b"\xff\xfe" else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise MandiError(f"{path}:{line}: this is not UTF-8 text. Save it as UTF-8.") from None
    return unicodedata.normalize("NFC", text)


def _rows(path: Path, *columns: str) -> Iterator[tuple[str, list[str]]]:
    """The place and cells of each row whose last column, the language's, is filled in."""
    lines = io.StringIO(read_text(path), newline="")
    table = csv.DictReader(lines, delimiter="\t", restval="")
    for column in columns:
        if column not in (table.fieldnames or ()):
            raise MandiError(f"{path}:1: there is no column {column!r}. Add it, after a tab.")
    for row in table:
        place, cells = f"{path}:{table.line_num}", [row[column].strip() for column in columns]
        if any(row.values()) and not all(cells[:-1]):
            raise MandiError(f"{place}: fill in {' and '.join(columns[:-1])}, parted by tabs.")
        if _choices(cells[-1]):
            yield place, cells


def _choices(cell: str) -> tuple[str, ...]:
    return tuple(" ".join(part.split()) for part in cell.split("|") if part.strip())


def _items(path: Path, language: str, *listed_as: str) -> dict[str, Item]:
    items: dict[str, Item] = {}
    for place, (code, *listed, cell) in _rows(path, "code", *listed_as, language):
        names = _choices(cell)
        if not re.fullmatch("[0-9]+", code):
            raise MandiError(f"{place}: {code!r} is no keypad code. Use the digits 0 to 9.")
        if re.search(r'[\d"\\{}<>\[\]]', cell):
            raise MandiError(f"{place}: write names in letters, as they are said.")
        for other in items.values():
            # A code is taken at its last digit, so none may be the start of another.
            if other.code.startswith(code) or code.startswith(other.code):
                raise MandiError(f"{place}: the code {code} clashes with {other.code}. Change one.")
            if shared := set(names) & set(other.names):
                raise MandiError(
                    f"{place}: {min(shared)} already names {other.listed[-1]}. Keep one of them."
                )
        items[code] = Item(code, tuple(listed), names)
    if not items:
        raise MandiError(f"{path}: the column {language!r} is empty. Write the spoken names in it.")
    return items


def _texts(
    path: Path, language: str, heading: str, needed: dict[str, str]
) -> dict[str, tuple[str, ...]]:
    texts = {}
    for place, (key, cell) in _rows(path, heading, language):
        if key not in needed:
            raise MandiError(f"{place}: there is no {heading} {key!r}. Use {', '.join(needed)}.")
        texts[key] = _choices(cell)
        if any(sorted(SLOT.findall(text)) != needed[key].split() for text in texts[key]):
            slots = " ".join(f"{{{slot}}}" for slot in needed[key].split()) or "none"
            raise MandiError(f"{place}: the slots in {language} are wrong. Give it {slots}.")
    if missing := [key for key in needed if key not in texts]:
        raise MandiError(f"{path}: {language} has no text for {', '.join(missing)}. Write it.")
    return texts
