"""Progress on standard error: a bar on a terminal, and one line for each finished stage."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress
from rich.console import Console


class Progress:
    def __init__(self, *, quiet: bool = False) -> None:
        self._console = Console(stderr=True, quiet=quiet, markup=False, highlight=False)
        self._bars = progress.Progress(
            progress.TextColumn("{task.description:<24}", markup=False),
            progress.BarColumn(),
            progress.TextColumn("{task.fields[status]}", markup=False),
            progress.TimeRemainingColumn(),
            progress.TextColumn("left"),
            console=self._console,
            transient=True,
            speed_estimate_period=600,
            disable=not self._console.is_terminal,
        )
        self._task = self._bars.add_task("", status="")
        self._status = ""

    @contextmanager
    def stage(self, title: str) -> Iterator[None]:
        started = time.monotonic()
        self._status = ""
        self._bars.reset(self._task, description=title, status="")
        if not self._bars.disable:
            self._bars.start()
        try:
            yield
        finally:
            if not self._bars.disable:
                self._bars.stop()
        self.say(f"{title:<24} {time.monotonic() - started:6.1f} s  {self._status}".rstrip())

    def steps(self, count: int) -> Iterator[int]:
        """range(count), moving the bar."""
        for step in range(count):
            self._bars.update(self._task, completed=step, total=count)
            yield step

    def status(self, text: str) -> None:
        self._status = text
        self._bars.update(self._task, status=text)

    def say(self, text: str) -> None:
        self._console.print(text, soft_wrap=True)
