"""Run independent jobs on this machine's cores, or on a Dask cluster.

Only a few jobs are handed out at a time, so memory does not grow with their number. A job is a
function at the top of a module with one argument; it shares no disk with the caller.
"""

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypeVar

from threadpoolctl import threadpool_limits

from uq.errors import InputError
from uq.numerics.threads import core_count
from uq.study.workers.cluster import Cluster
from uq.study.workers.processes import Processes

Item = TypeVar("Item")
Result = TypeVar("Result")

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
        pool = Cluster(self.scheduler) if self.scheduler else Processes(self.count or core_count())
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
    lost: tuple[type[Exception], ...]

    def capacity(self) -> int: ...
    def submit(self, job: Callable[[], Any]) -> Any: ...
    def wait(self, running: Iterable[Any]) -> Iterable[Any]: ...
    def result(self, future: Any) -> Any: ...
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
            running[pool.submit(partial(_run, function, item))] = item
        if not running:
            return
        for future in pool.wait(running):
            item = running.pop(future)
            try:
                yield item, pool.result(future)
            except pool.lost:
                if alone:
                    yield item, WorkerLost("Its worker died twice, perhaps for lack of memory.")
                else:
                    suspects.append(item)


def _run(function: Callable[[Item], Result], item: Item) -> Result:
    # A threaded BLAS would fight the other workers for cores, and may round differently.
    with threadpool_limits(1):
        return function(item)


def _apply(job: tuple[int, Callable[[Item], Result], Item]) -> Result:
    _, function, item = job
    return function(item)
