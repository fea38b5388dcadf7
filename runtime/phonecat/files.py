"""Writing files so that a reader, or a crash, never sees half of one."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from phonecat.errors import PhonecatError

PARTIAL_SUFFIX = ".partial"
_PAUSES = (0.01, 0.03, 0.1, 0.3, 0.6, 1.0)  # seconds


def rename(source: Path, target: Path) -> None:
    """Over a file, if one is there.

    Windows refuses while either is open. Virus scanners open every new file, but not for long.
    """
    for pause in _PAUSES if sys.platform == "win32" else ():
        try:
            return os.replace(source, target)
        except PermissionError:
            time.sleep(pause)
    os.replace(source, target)


def unwritable(path: Path, error: OSError) -> PhonecatError:
    cure = "Free some space or choose a folder you can write to"
    if sys.platform == "win32" and isinstance(error, PermissionError):
        cure = "Close any program that has it open, or choose a folder you can write to"
    return PhonecatError(
        f"{path}: cannot be written ({error.strerror or error}). "
        f"{cure}, then run the command again."
    )


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is whole and on the disk."""
    partial = path.with_name(f".{path.name}.{os.urandom(6).hex()}{PARTIAL_SUFFIX}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            rename(partial, path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise unwritable(path, error) from error


def write_atomically(path: Path, content: bytes | str) -> None:
    with atomic_file(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)
