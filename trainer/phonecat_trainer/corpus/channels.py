"""A manifest's channel column, which counts from 0 or from 1, or names the sides."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path

from phonecat.audio import stream_audio
from phonecat.errors import AudioError

_SIDES = {"a": 0, "b": 1, "l": 0, "r": 1, "left": 0, "right": 1}
_MIXED = ("", "both", "mix", "mono", "stereo")
_NUMBER = re.compile(r"(\d\d?)(?:\.0)?|(?:ch|chan|channel)[ _-]?0?([012])", re.IGNORECASE)


def channel_numbers(cells: Iterable[str]) -> dict[str, int]:
    """Each cell's channel, from 0. Empty if the column means something else, such as a station."""
    names = {cell for cell in cells if cell.lower() not in _MIXED}
    if all(name.lower() in _SIDES for name in names):
        return {name: _SIDES[name.lower()] for name in names}
    numbers = {name: int(m[1] or m[2]) for name in names if (m := _NUMBER.fullmatch(name))}
    if len(numbers) < len(names):
        return {}
    first = min(1, *numbers.values())
    return {name: number - first for name, number in numbers.items()}


def unread_channels(rows: Iterable[Mapping[str, str]]) -> list[str]:
    """Where the column could not be read, the names that it gives to parts of one recording."""
    names = defaultdict(set)
    for row in rows:
        if row.get("channel", "").lower() not in _MIXED:
            names[row.get("audio")].add(row["channel"])
    return next((sorted(own) for own in names.values() if len(own) > 1), [])


def mono_recordings(paths: Iterable[Path]) -> set[Path]:
    """Calls that were split by channel keep the column, to say where each came from."""

    @cache
    def is_mono(path: Path) -> bool:
        try:
            with stream_audio(path, warn=lambda _: None) as stream:
                return stream.channels == 1
        except AudioError:
            return False  # the check of the recording says why

    return {path for path in paths if os.path.isfile(path) and is_mono(path)}
