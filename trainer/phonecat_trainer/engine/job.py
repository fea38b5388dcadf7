"""A training job: one locked run folder, its workers, and the stages it has finished.

A stage's result is filed under a digest of all its inputs and of the code. So the same command
resumes where it stopped, changed data or options redo only the stages that they reach, and an
upgrade redoes them all.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from phonecat.errors import ModelError, PhonecatError
from phonecat.files import PARTIAL_SUFFIX
from phonecat_trainer.engine import archive
from phonecat_trainer.engine.fingerprint import code_fingerprint
from phonecat_trainer.engine.locking import try_lock
from phonecat_trainer.engine.progress import Progress
from phonecat_trainer.engine.workers import Workers, start_workers

_LOCK = "phonecat.lock"

T = TypeVar("T")


@dataclass(frozen=True)
class Job:
    folder: Path
    workers: Workers
    progress: Progress

    @property
    def store(self) -> Path:
        return self.folder / "stages"

    def file_name(self, kind: str, *inputs: Any) -> str:
        return f"{kind}-{archive.digest((code_fingerprint(), inputs))}.npz"

    def stage(self, title: str, function: Callable[..., T], *inputs: Any) -> T:
        """`function(job, *inputs)`, unless it has been done before."""
        path = self.store / self.file_name(function.__name__, *inputs)
        result: T
        if path.exists():
            try:
                result = archive.load(path)
            except ModelError:
                self.progress.say(f"{path} is damaged, so that stage is done again.")
            else:
                self.progress.say(f"{title:<24} already done")
                return result
        with self.progress.stage(title):
            archive.save(path, function(self, *inputs))
        # Read back, so that a fresh run and a resumed one go on from the very same values.
        result = archive.load(path)
        return result

    def map(self, function: Callable[..., T], shards: Iterable[Any], *shared: Any) -> Iterator[T]:
        """`function(shard, store, *shared)` for each shard, in order."""
        return self.workers.map(function, shards, self.store, *shared)

    def total(self, function: Callable[..., T], shards: Iterable[Any], *shared: Any) -> T:
        parts = self.map(function, shards, *shared)
        total: Any = next(parts)
        for part in parts:
            total += part
        result: T = total
        return result


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    names = {path.name for path in folder.iterdir()} if folder.is_dir() else set()
    if names and not names & {_LOCK, "run.json"}:
        raise PhonecatError(
            f"{folder} holds other files and is not a run folder. Name a new or empty folder."
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / _LOCK).open("ab")
    except OSError as error:
        raise PhonecatError(
            f"{folder} cannot be a run folder ({error.strerror}). Name a folder you can write to."
        ) from error
    with lock:
        if not try_lock(lock):
            raise PhonecatError(
                f"Another trainer is working in {folder}. Wait for it, or name another folder."
            )
        yield


@contextmanager
def open_job(
    folder: Path, *, workers: int, scheduler: str | None = None, quiet: bool = False
) -> Iterator[Job]:
    folder = folder.absolute()
    with _locked(folder), start_workers(workers, scheduler) as started:
        for leftover in folder.rglob(f".*{PARTIAL_SUFFIX}"):
            leftover.unlink(missing_ok=True)
        yield Job(folder, started, Progress(quiet=quiet))
