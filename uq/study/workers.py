"""Run independent jobs on this machine's cores, or on a Dask cluster.

Only a few jobs are handed out at a time, so memory does not grow with their number. A job is a
function at the top of a module with one argument; it shares no disk with the caller.
"""

import itertools
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypeVar

from threadpoolctl import threadpool_limits

from uq import __version__
from uq.errors import InputError
from uq.numerics.threads import core_count

Item = TypeVar("Item")
Result = TypeVar("Result")

_CONNECT_SECONDS = 15
# A worker whose parent was killed leaves after this long without work.
_IDLE_SECONDS = 20
_MAX_WORKERS = 1024


class WorkerLost(RuntimeError):
    """A job's process died each time that the job was tried."""


@dataclass(frozen=True)
class Workers:
    """Where jobs run: in `count` local processes, one a core by default, or on a Dask cluster.

    scheduler: the address of a running Dask scheduler, such as "tcp://127.0.0.1:8786".
    """

    count: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.count is not None and not 1 <= self.count <= _MAX_WORKERS:
            raise InputError(f"workers is {self.count}. Give a number from 1 to {_MAX_WORKERS}.")
        if self.count is not None and self.scheduler is not None:
            raise InputError("A cluster has its own workers. Give workers or scheduler, not both.")

    def as_completed(
        self, function: Callable[[Item], Result], items: Iterable[Item]
    ) -> Iterator[tuple[Item, Result | WorkerLost]]:
        """Each item with its result, as it arrives. A job whose worker died is tried again."""
        waiting = iter(items)
        first = list(itertools.islice(waiting, 1))
        if not first:
            return
        waiting = itertools.chain(first, waiting)
        pool = (
            _Cluster(self.scheduler) if self.scheduler else _Processes(self.count or core_count())
        )
        with closing(pool):
            yield from _drive(pool, function, waiting)

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """The results in the order of `items`."""
        jobs = ((place, function, item) for place, item in enumerate(items))
        results = {}
        for (place, *_), result in self.as_completed(_apply, jobs):
            if isinstance(result, WorkerLost):
                raise result
            results[place] = result
        return [results[place] for place in sorted(results)]


class _Pool(Protocol):
    lost: type[Exception]

    def capacity(self) -> int: ...
    def submit(self, function: Callable[[Any], Any], item: Any) -> Any: ...
    def wait(self, running: Iterable[Any]) -> Iterable[Any]: ...
    def close(self) -> None: ...


def _drive(
    pool: _Pool, function: Callable[[Item], Result], waiting: Iterator[Item]
) -> Iterator[tuple[Item, Result | WorkerLost]]:
    running: dict[Any, Item] = {}
    suspects: deque[Item] = deque()
    while True:
        # One death takes every running job with it, so each is retried alone to find the cause.
        alone = bool(suspects) and not running
        room = 0 if suspects else max(pool.capacity() - len(running), 0)
        for item in [suspects.popleft()] if alone else itertools.islice(waiting, room):
            running[pool.submit(function, item)] = item
        if not running:
            return
        for future in pool.wait(running):
            item = running.pop(future)
            try:
                yield item, future.result()
            except pool.lost:
                if alone:
                    yield item, WorkerLost("Its worker died twice, perhaps for lack of memory.")
                else:
                    suspects.append(item)


class _Processes:
    """Processes that talk through pipes, so nothing listens on the network."""

    lost: type[Exception] = futures.BrokenExecutor

    def __init__(self, count: int) -> None:
        self._count = count
        self._executor = self._start()

    def _start(self) -> Any:
        import loky

        return loky.ProcessPoolExecutor(
            self._count,
            timeout=_IDLE_SECONDS,
            initializer=_ignore_interrupts,
            env={"UQ_THREADS": "1"},
        )

    def capacity(self) -> int:
        return 2 * self._count

    def submit(self, function: Callable[[Any], Any], item: Any) -> Any:
        try:
            return self._executor.submit(_run, function, item)
        except futures.BrokenExecutor:
            self.close()
            self._executor = self._start()
            return self._executor.submit(_run, function, item)

    def wait(self, running: Iterable[Any]) -> Iterable[Any]:
        return futures.wait(running, return_when=futures.FIRST_COMPLETED).done

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)


class _Cluster:
    """A client of someone's scheduler. It starts nothing and listens on nothing."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                'A scheduler needs Dask. In a checkout of harvest-uq: pip install ".[cluster]"'
            ) from None
        self._dask = distributed
        self.lost: type[Exception] = distributed.KilledWorker
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError):
            raise InputError(
                f"No Dask scheduler answers at {address!r}. Give the address that `dask scheduler` "
                "printed, such as tcp://127.0.0.1:8786."
            ) from None
        self._require_our_version()

    def _require_our_version(self) -> None:
        # A lambda travels whole, so it also runs on a worker that lacks this package.
        found = self._client.run(lambda: __import__("uq").__version__, on_error="return")
        if wrong := [worker for worker, version in found.items() if version != __version__]:
            self.close()
            raise InputError(
                f"The worker at {wrong[0]} lacks harvest-uq {__version__}. Install that version on "
                "every worker."
            )

    def capacity(self) -> int:
        return 2 * max(sum(self._client.nthreads().values()), 1)

    def submit(self, function: Callable[[Any], Any], item: Any) -> Any:
        # Dask would search a bare item for tasks and copy its dataclasses; a partial hides it.
        return self._client.submit(partial(_run, function, item), pure=False)

    def wait(self, running: Iterable[Any]) -> Iterable[Any]:
        with self._client.as_current():
            return self._dask.wait(list(running), return_when="FIRST_COMPLETED").done

    def close(self) -> None:
        self._client.close()


def _run(function: Callable[[Item], Result], item: Item) -> Result:
    # A threaded BLAS would fight the other workers for cores, and may round differently.
    with threadpool_limits(1):
        return function(item)


def _apply(job: tuple[int, Callable[[Item], Result], Item]) -> Result:
    _, function, item = job
    return function(item)


def _ignore_interrupts() -> None:
    """Ctrl-C reaches every process; only the parent should answer it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
