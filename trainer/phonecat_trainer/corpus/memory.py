"""What an earlier check of the same corpus worked out, so that a repeated one is quick."""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from phonecat.files import write_atomically


def version_of(path: Path) -> tuple[str, int, int, int]:
    """What changes when the file does."""
    file = path.stat()
    return str(path), file.st_size, file.st_mtime_ns, file.st_ctime_ns


class Memory:
    """Values are JSON. Without a `path` nothing outlasts the process. Threads may share one."""

    def __init__(self, path: Path | None = None, code: str = "") -> None:
        self._path, self._code = path, code
        self._old: dict[str, Any] = {}
        self._new: dict[str, Any] = {}
        with suppress(OSError, ValueError, KeyError, TypeError):
            self._old = dict(json.loads(path.read_bytes())[code]) if path else {}

    def recall(
        self, inputs: object, work: Callable[[], Any], keep: Callable[[Any], object] = bool
    ) -> Any:
        """`work()`, unless it was done for the same `inputs` and its result was one to `keep`."""
        key = hashlib.sha256(ascii(inputs).encode()).hexdigest()[:24]
        value = self._old[key] if key in self._old else work()
        if keep(value):
            self._new[key] = value
        return value

    def save(self, *, finished: bool) -> None:
        """A finished check forgets what it did not ask for."""
        known = self._new if finished else self._old | self._new
        if self._path and known != self._old:
            write_atomically(self._path, json.dumps({self._code: known}, sort_keys=True))
