"""Finding the recordings that a corpus names, wherever and on whatever system it was written."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from pathlib import Path
from urllib.parse import unquote

AUDIO_ENDINGS = (
    ".wav", ".flac", ".ogg", ".opus", ".mp3", ".sph", ".m4a", ".amr", ".webm", ".oga", ".aac",
    ".mp4", ".3gp", ".wma", ".aif", ".aiff", ".au", ".caf", ".nist", ".gsm", ".sln", ".sln16",
    ".ul", ".ulaw", ".al", ".alaw", ".raw", ".pcm", ".g722", ".g729", ".sln12", ".sln24", ".sln32",
    ".sln44", ".sln48", ".sln96", ".sln192", ".slin", ".slin16", ".g723",
)  # fmt: skip
FILM_ENDINGS = (".mkv", ".mov", ".m4v", ".avi", ".m4b")  # recordings only if they are annotated
AUDIO_FOLDERS = ("clips", "wav", "wavs", "audio", "data")
_TRIED_NAMES = 50

_Finder = Callable[[str], str | None]


def fold(name: str) -> str:
    """Windows ignores case in file names, and macOS also their Unicode form."""
    return name.lower() if name.isascii() else unicodedata.normalize("NFC", name).casefold()


def is_audio_name(name: str) -> bool:
    return name.lower().endswith(AUDIO_ENDINGS)


def without_ending(name: str) -> str:
    return name.rpartition(".")[0] if is_audio_name(name) else name


def tidy(name: str) -> str:
    """A path with forward slashes and none of the quotes that "Copy as path" adds."""
    name = name.strip().strip('"“”').strip()
    if name[:1] == "'" == name[-1:]:
        name = name[1:-1]
    if name.startswith("file://"):
        name = unquote(re.sub("^file://(/(?=[A-Za-z]:))?", "", name))
    return os.path.expanduser(name.replace("\\", "/").removeprefix("./").replace("\0", ""))


def files_under(folder: Path) -> Iterator[Path]:
    """In sorted order, through links but each folder once, and without hidden files."""
    seen = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if name[0] != "." and name != "__MACOSX")
        yield from (Path(parent, name) for name in sorted(names) if name[0] != ".")


def child(folder: Path, *names: str) -> Path | None:
    """The first of `names` that is in `folder`, in any letter case, gzipped or not."""
    present = {fold(path.name): path for path in sorted(folder.iterdir())}
    return next((present[n] for name in names for n in (name, f"{name}.gz") if n in present), None)


class Locator:
    """One rule serves a whole corpus, so a missing file is never replaced by a namesake."""

    def __init__(self, folder: Path) -> None:
        self._folder = os.path.abspath(folder)
        self._listings: dict[str, dict[str, list[str]]] = {}

    def locate(self, names: set[str]) -> dict[str, Path]:
        """The file for each tidy name. One that is not found is given its most literal path."""
        relative = sorted(name for name in names if not _is_absolute(name))
        found = {name: self._below("/", name) for name in names if name.startswith("/")}
        found |= {name: self._below(name[:3], name[3:]) for name in names if _is_on_a_drive(name)}
        found |= self._by_best_rule(relative, self._relative_rules())
        # Paths from another machine: no file of theirs is here, and nor is its folder.
        foreign = sorted(
            name
            for name in names
            if _is_absolute(name) and not found.get(name) and not os.path.isdir(Path(name).parent)
        )
        found |= self._by_best_rule(foreign, self._moved_rules())
        return {name: Path(found.get(name) or os.path.join(self._folder, name)) for name in names}

    def _relative_rules(self) -> Iterator[_Finder]:
        yield partial(self._below, self._folder)
        for name in AUDIO_FOLDERS:
            yield partial(
                self._below, os.path.join(self._folder, self._entry(self._folder, name) or name)
            )
        # Kaldi's and NeMo's paths start from wherever their scripts were run.
        for root in [*map(str, Path(self._folder).parents[:3]), os.getcwd()]:
            yield partial(self._below, root)
        yield self._by_bare_name

    def _moved_rules(self) -> Iterator[_Finder]:
        yield self._as_written
        for dropped in range(1, 16):
            for root in (self._folder, *map(str, Path(self._folder).parents[:2])):
                yield partial(self._by_tail, root, dropped)

    def _by_best_rule(self, names: list[str], rules: Iterator[_Finder]) -> dict[str, str | None]:
        """The first rule that finds most of the recordings, or else the one that finds the most."""
        tried = names[:: len(names) // _TRIED_NAMES + 1]
        best, most = None, 0
        for rule in rules if names else ():
            count = sum(rule(name) is not None for name in tried)
            if count > most:
                best, most = rule, count
            if 2 * most >= len(tried):
                break
        return {name: best(name) for name in names} if best else {}

    def _as_written(self, name: str) -> str | None:
        return name if os.path.isfile(name) else None

    def _by_tail(self, root: str, dropped: int, name: str) -> str | None:
        return self._below(root, "/".join(name.split("/")[dropped:]))

    def _by_bare_name(self, name: str) -> str | None:
        matches = [] if "/" in name else self._all_recordings.get(fold(name), [])
        return matches[0] if len(matches) == 1 else None

    @cached_property
    def _all_recordings(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for path, _ in zip(files_under(Path(self._folder)), range(1_000_000), strict=False):
            if is_audio_name(path.name):
                for name in (path.name, path.stem):
                    found[fold(name)].append(str(path))
        return found

    def _below(self, root: str, name: str) -> str | None:
        path = os.path.join(root, name)
        if os.path.isfile(path):
            return path
        *folders, last = name.split("/")
        for part in folders:
            root = os.path.join(root, self._entry(root, part) or part)
        for ending in ("",) if is_audio_name(last) else ("", *AUDIO_ENDINGS):
            entry = self._entry(root, last + ending)
            if entry and os.path.isfile(path := os.path.join(root, entry)):
                return path
        return None

    def _entry(self, folder: str, name: str) -> str | None:
        if folder not in self._listings:
            listing = self._listings[folder] = {}
            try:
                for entry in os.listdir(folder):
                    listing.setdefault(fold(entry), []).append(entry)
            except OSError:
                pass
        matches = self._listings[folder].get(fold(name), [])
        return name if name in matches else matches[0] if len(matches) == 1 else None


def _is_on_a_drive(name: str) -> bool:
    return os.name == "nt" and name[1:3] == ":/"


def _is_absolute(name: str) -> bool:
    return re.match("/|[A-Za-z]:/", name) is not None
