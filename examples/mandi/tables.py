"""One language's column of the tables: crops, districts, varieties, replies and prompts."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from . import MandiError
from .sheets import plain, read_rows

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
    listed: tuple[str, ...]  # in the price file: (commodity,) or (state, district); see `spellings`
    names: tuple[str, ...]  # all are understood, and the first is spoken


@dataclass(frozen=True)
class Language:
    name: str  # heads its columns, and names its eSpeak NG voice
    items: dict[str, dict[str, Item]]  # "district" or "crop" -> code -> item
    replies: dict[str, tuple[str, ...]]
    prompts: dict[str, str]
    months: tuple[str, ...]
    varieties: dict[str, str] = field(default_factory=dict)  # spoken names, by `plain` spelling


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
    said = {key: texts[0] for key, texts in prompts.items()}
    return Language(name, items, replies, said, months, _varieties(folder / "varieties.tsv", name))


def spellings(cell: str) -> tuple[str, ...]:
    """The choices in a cell, which | parts."""
    return tuple(" ".join(part.split()) for part in cell.split("|") if part.strip())


def _rows(path: Path, *columns: str) -> Iterator[tuple[str, list[str]]]:
    """The place and cells of each row whose last column, the language's, is filled in."""
    rows = read_rows(path)
    line, heading = next(rows, (1, []))
    heading = [plain(name) for name in heading]
    for column in columns:
        if plain(column) not in heading:
            raise MandiError(f"{path}:{line}: there is no column {column!r}. Add it, after a tab.")
    for line, row in rows:
        place, filled = f"{path}:{line}", row + [""] * len(heading)
        cells = [filled[heading.index(plain(column))] for column in columns]
        if not all(map(spellings, cells[:-1])):
            raise MandiError(f"{place}: fill in {' and '.join(columns[:-1])}, parted by tabs.")
        if spellings(cells[-1]):
            yield place, cells


def _varieties(path: Path, language: str) -> dict[str, str]:
    """The table and its column are optional."""
    heading = next(read_rows(path), (1, []))[1] if path.exists() else []
    if plain(language) not in map(plain, heading):
        return {}
    return {
        plain(variety): spellings(cell)[0]
        for _, (listed, cell) in _rows(path, "variety", language)
        for variety in spellings(listed)
    }


def _items(path: Path, language: str, *listed_as: str) -> dict[str, Item]:
    items: dict[str, Item] = {}
    for place, (code, *listed, cell) in _rows(path, "code", *listed_as, language):
        names = spellings(cell)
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
        texts[key] = spellings(cell)
        if any(sorted(SLOT.findall(text)) != needed[key].split() for text in texts[key]):
            slots = " ".join(f"{{{slot}}}" for slot in needed[key].split()) or "none"
            raise MandiError(f"{place}: the slots in {language} are wrong. Give it {slots}.")
    if missing := [key for key in needed if key not in texts]:
        raise MandiError(f"{path}: {language} has no text for {', '.join(missing)}. Write it.")
    return texts
