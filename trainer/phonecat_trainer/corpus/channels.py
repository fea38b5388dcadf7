"""A manifest's channel column, which counts from 0 or from 1, or names the sides."""

import os
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from phonecat.audio import stream_audio
from phonecat.errors import AudioError

_SIDES = {"a": 0, "b": 1, "l": 0, "r": 1, "left": 0, "right": 1}
_MIXED = ("", "both", "mix", "mono", "stereo")


def channel_numbers(cells: Iterable[str]) -> dict[str, int]:
    """Each cell's channel, from 0. Empty if the column means something else, such as a station."""
    names = {cell for cell in cells if cell.lower() not in _MIXED}
    if all(name.lower() in _SIDES for name in names):
        return {name: _SIDES[name.lower()] for name in names}
    if not all(name.isdecimal() and len(name) < 3 for name in names):
        return {}
    first = min(1, *map(int, names))
    return {name: int(name) - first for name in names}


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
