"""What all the calls of one server share, whatever protocol they speak."""

import asyncio
import logging
import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any, TypeVar

from phonecat.loaded import Grammar
from phonecat.model import Model
from phonecat.recognizer import Endpointing
from phonecat.serve.limits import Limits
from phonecat.serve.phrases import PhraseCompiler

log = logging.getLogger("phonecat.serve")
_T = TypeVar("_T")


@dataclass
class Service:
    model: Model
    grammar: Grammar
    endpointing: Endpointing
    threshold: float
    sample_rate: float
    limits: Limits
    workers: Executor
    compiler: PhraseCompiler
    stopping_since: float | None = None
    on_stop: set[Callable[[], None]] = field(default_factory=set)

    async def work(self, function: Callable[..., _T], *arguments: Any) -> _T:
        return await asyncio.get_running_loop().run_in_executor(self.workers, function, *arguments)

    def stop(self) -> None:
        self.stopping_since = time.monotonic()
        for notify in self.on_stop:
            notify()
