"""Where Windows differs in what a file may be called, and in how a name reaches a program."""

import glob
import os
import re
import sys
import warnings
from collections.abc import Iterable, Sequence
from itertools import takewhile
from pathlib import PurePath

from phonecat.errors import PhonecatError

_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|(COM|LPT)[1-9¹²³]) *(\..*)?", re.IGNORECASE)


def check_for_windows(name: str, what: str) -> None:
    """Elsewhere it only warns, since the file may never be copied there."""
    if _DEVICE.fullmatch(name):
        cause = "it is the name of a device"
    elif name.endswith((".", " ")):
        cause = "a name cannot end in a dot or a space"
    else:
        return
    message = f"{name!r} cannot name {what} on Windows, where {cause}. Choose another."
    if sys.platform == "win32":
        raise PhonecatError(message)
    warnings.warn(message, stacklevel=2)


def expand_wildcards(names: Iterable[str]) -> list[str]:
    """The shells of Windows leave this to the program. No file there has * or ? in its name."""
    if sys.platform != "win32":
        return list(names)
    return [each for name in names for each in _matches(name) or [name]]


def _matches(name: str) -> list[str]:
    return sorted(glob.glob(name.replace("[", "[[]"))) if {"*", "?"} & set(name) else []


def below_common_folder(paths: Sequence[PurePath]) -> list[PurePath]:
    """Absolute paths, made relative. Where they lie on several drives, each becomes a folder."""
    parts = [(re.sub(r"\W+", "_", path.anchor).strip("_"), *path.parts[1:]) for path in paths]
    levels = zip(*(each[:-1] for each in parts), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    return [PurePath(*each[shared:]) for each in parts]


def narrow_path(folder: str, cure: str) -> bytes:
    """An existing folder, for another project's C library that opens files with plain `fopen`.

    On Windows that reads names in the system's code page. A folder with other letters in its path,
    such as the user's own name, is reached by its short name.
    """
    if sys.platform == "win32":
        import ctypes

        short = ctypes.create_unicode_buffer(1 << 15)
        ctypes.windll.kernel32.GetShortPathNameW(folder, short, len(short))
        for name in filter(None, (folder, short.value)):
            if (encoded := name.encode("mbcs", "replace")).decode("mbcs") == name:
                return encoded
        raise PhonecatError(f"{folder} has letters that this system's code page lacks. {cure}")
    return os.fsencode(folder)
