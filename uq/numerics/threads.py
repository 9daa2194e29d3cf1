"""Spread independent pieces of work over the cores. Results never depend on how many."""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

from uq.errors import InputError
from uq.numerics.memory import keep_freed_memory

Item = TypeVar("Item")
Result = TypeVar("Result")

_WORKER_NAME = "uq-worker"


def core_count() -> int:
    """The cores that this process may use, or the value of UQ_THREADS."""
    chosen = os.environ.get("UQ_THREADS")
    if chosen:
        if not chosen.isdecimal() or int(chosen) < 1:
            raise InputError(f"UQ_THREADS is {chosen!r}. Set it to a whole number from 1 up.")
        return int(chosen)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`function` of each item, in order. A call from inside another one runs serially."""
    keep_freed_memory()
    work = list(items)
    workers = min(core_count(), len(work))
    if workers <= 1 or threading.current_thread().name.startswith(_WORKER_NAME):
        return [function(item) for item in work]
    pool = ThreadPoolExecutor(workers, thread_name_prefix=_WORKER_NAME)
    try:
        # The context carries the caller's np.errstate into the workers.
        futures = [pool.submit(copy_context().run, function, item) for item in work]
        return [future.result() for future in futures]
    finally:
        pool.shutdown(cancel_futures=True)
