"""Running one pure function on every shard, on local threads or on a dask cluster.

Results come back in the order of the shards and BLAS keeps to one thread, so sums are the same to
the bit however many workers there are.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from phonecat.errors import PhonecatError

T = TypeVar("T")


class Workers:
    """Local threads. The heavy work is in C and BLAS, which both release the GIL."""

    def __init__(self, executor: Any, count: int, local: "Workers | None" = None) -> None:
        self._executor = executor
        self.count = count
        self.local: Workers = local or self  # for work too fine to send over a network

    def map(self, function: Callable[..., T], items: Iterable[Any], *shared: Any) -> Iterator[T]:
        """`function(item, *shared)` for each item. Few results are in flight, to bound memory."""
        handle = self._share(shared)
        pending: deque[Any] = deque()
        try:
            for item in items:
                pending.append(self._submit(function, item, handle))
                if len(pending) > 2 * self.count:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()

    def _share(self, shared: tuple[Any, ...]) -> Any:
        return shared

    def _submit(self, function: Callable[..., Any], item: Any, handle: Any) -> Any:
        return self._executor.submit(function, item, *handle)


class _Sealed:
    """Keeps dask from looking inside tuples and dataclasses for tasks of its own."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def open(self) -> Any:
        return self.value


@cache
def _limit_blas() -> None:
    threadpool_limits(1)


def _run_remotely(function: Callable[..., T], item: _Sealed, shared: tuple[Any, ...]) -> T:
    _limit_blas()
    return function(item.open(), *shared)


class _Cluster(Workers):
    def _share(self, shared: tuple[Any, ...]) -> Any:
        # A task, not scattered data: the scheduler can make it again when a worker dies.
        return self._executor.submit(_Sealed.open, _Sealed(shared), pure=False)

    def _submit(self, function: Callable[..., Any], item: Any, handle: Any) -> Any:
        self.count = max(sum(self._executor.nthreads().values()), 1)
        return self._executor.submit(_run_remotely, function, _Sealed(item), handle, pure=False)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise PhonecatError(
            "--scheduler needs dask.distributed. Install phonecat with its [cluster] extra."
        ) from error
    client: Any = Client
    try:
        return client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise PhonecatError(
            f"No dask scheduler answers at {address} ({error}). Start one with `dask scheduler` "
            "and give the address that it prints."
        ) from error


@contextmanager
def start_workers(count: int, scheduler: str | None = None) -> Iterator[Workers]:
    with threadpool_limits(1), ThreadPoolExecutor(count) as pool:
        if scheduler is None:
            yield Workers(pool, count)
        else:
            with _connect(scheduler) as client:
                yield _Cluster(client, count, Workers(pool, count))
