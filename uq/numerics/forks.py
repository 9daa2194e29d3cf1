"""Work that holds the interpreter, done on another core by a copy of this process.

A forked copy starts at once, with every library loaded. Forking is safe only where we know what
else the process is doing, so the command line allows it, on Linux, and a library call never does.
Results are the same either way.
"""

import logging
import multiprocessing
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from multiprocessing.connection import Connection
from typing import TypeVar

from uq.numerics.threads import core_count

Item = TypeVar("Item")
Output = TypeVar("Output")

_MOST_PROCESSES = 4
_allowed = ContextVar("forks_allowed", default=False)


@contextmanager
def allowing_forks() -> Iterator[None]:
    token = _allowed.set(sys.platform == "linux")
    try:
        yield
    finally:
        _allowed.reset(token)


@contextmanager
def meanwhile(work: Callable[[], Output]) -> Iterator[Callable[[], Output]]:
    """Start `work` in a copy, and yield a function that waits for its result.

    Without a copy, or if the copy fails, that function does the work itself, errors and all.
    """
    started = _start(work) if _allowed.get() and core_count() > 1 else None
    if started is None:
        yield work
        return
    copy, receiver = started

    def result() -> Output:
        with suppress(EOFError, OSError):
            return receiver.recv()
        return work()

    try:
        yield result
    finally:
        copy.kill()
        copy.join()
        receiver.close()


def forked_map(function: Callable[[Item], Output], items: Sequence[Item]) -> list[Output]:
    """`function` of each item, in order, with the items dealt out among the cores."""
    count = max(min(core_count(), _MOST_PROCESSES, len(items) // 2), 1)

    def share(first: int) -> dict[int, Output]:
        return {place: function(items[place]) for place in range(first, len(items), count)}

    with ExitStack() as stack:
        others = [stack.enter_context(meanwhile(partial(share, k))) for k in range(1, count)]
        outputs = share(0)
        for other in others:
            outputs |= other()
    return [outputs[place] for place in range(len(items))]


def _start(work: Callable[[], object]) -> tuple[multiprocessing.Process, Connection] | None:
    receiver, sender = multiprocessing.Pipe(duplex=False)
    copy = multiprocessing.get_context("fork").Process(target=_serve, args=(work, receiver, sender))
    with sender, warnings.catch_warnings(), suppress(OSError):
        # The only other thread is the spinner's, and the copy writes nothing to the terminal.
        warnings.filterwarnings("ignore", ".* is multi-threaded", DeprecationWarning)
        copy.start()
        return copy, receiver  # type: ignore[return-value]
    return None


def _serve(work: Callable[[], object], receiver: Connection, sender: Connection) -> None:
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        logging.disable()
        _allowed.set(False)
        receiver.close()
        sender.send(work())
    finally:
        os._exit(0)
