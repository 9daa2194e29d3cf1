"""Workers of someone's Dask cluster. The client starts nothing and listens on nothing."""

import asyncio
import logging
import os
import pkgutil
import platform
import time
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from typing import Any

from uq import __version__
from uq.errors import InputError, UqWarning

_CONNECT_SECONDS = 15
_POLL_SECONDS = 2
_PATIENCE_SECONDS = 30


class DiedBefore(Exception):
    """Dask ran a job again after its worker had died."""


class Cluster:
    """A pool of the workers that a scheduler has at any moment."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                'A scheduler needs Dask. In a checkout of harvest-uq: pip install ".[cluster]"'
            ) from None
        self._dask, self._address, self._patience = distributed, address, _patience()
        self.lost: tuple[type[Exception], ...] = (distributed.KilledWorker, DiedBefore)
        self._checked: set[str] = set()
        self._alone_since: float | None = None
        try:
            with warnings.catch_warnings():
                # The versions that matter are checked below, with the fix.
                warnings.filterwarnings("ignore", "Mismatched versions")
                self._client = distributed.Client(
                    address, timeout=_CONNECT_SECONDS, set_as_default=False
                )
        except (OSError, ValueError):
            raise InputError(
                f"No Dask scheduler answers at {address!r}. Give the address that `dask scheduler` "
                "printed, such as tcp://127.0.0.1:8786."
            ) from None
        # Dask logs a traceback when it loses its scheduler, which `_connected` puts into words.
        logging.getLogger("distributed.client").addFilter(_is_not_about_connection)
        try:
            with self._connected():
                _require_our_versions("scheduler", address, self._on_scheduler)
        except InputError:
            self.close()
            raise

    def capacity(self) -> int:
        # One job goes out even to no worker, since a cluster may grow only when it has work.
        return 2 * max(sum(self._threads().values()), 1)

    def submit(self, job: Callable[[], Any]) -> Any:
        key = f"uq-{uuid.uuid4().hex}"
        with self._connected():
            # Dask would search bare arguments for tasks and copy dataclasses; a partial hides them.
            return self._client.submit(partial(_once, f"started-{key}", job), key=key)

    def wait(self, running: Iterable[Any]) -> Iterable[Any]:
        while True:
            with self._connected(), self._client.as_current():
                try:
                    return self._dask.wait(list(running), _POLL_SECONDS, "FIRST_COMPLETED").done
                except TimeoutError:
                    self._bear_with(self._threads())

    def result(self, future: Any) -> Any:
        # A worker that has just joined may have failed for want of this package.
        self._threads()
        with self._connected():
            self._dask.Event(f"started-{future.key}", self._client).clear()
            error = future.exception()
            value = None if error else future.result()
        if error:
            raise error
        return value

    def close(self) -> None:
        self._client.close()

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise InputError(
                f"The Dask scheduler at {self._address} has stopped answering. Start it again, and "
                "repeat the command; a batch goes on from the stocks that it has finished."
            ) from None

    def _threads(self) -> dict[str, int]:
        """The threads of each worker. One that is new is checked first."""
        with self._connected():
            threads = self._client.nthreads()
            for worker in threads.keys() - self._checked:
                _require_our_versions("worker", worker, partial(self._on_worker, worker))
                self._checked.add(worker)
        return threads

    def _on_scheduler(self, function: Callable[..., Any], *arguments: str) -> Any:
        try:
            return self._client.run_on_scheduler(function, *arguments)
        except (ImportError, AttributeError) as error:
            return error

    def _on_worker(self, worker: str, function: Callable[..., Any], *arguments: str) -> Any:
        answers = self._client.run(function, *arguments, workers=[worker], on_error="return")
        return answers.get(worker, OSError())

    def _bear_with(self, threads: dict[str, int]) -> None:
        """Say so when there is no worker, and give up if none comes."""
        if threads:
            self._alone_since = None
            return
        fix = f"Start one with `dask worker {self._address}`"
        if self._alone_since is None:
            self._alone_since = time.monotonic()
            message = f"The Dask scheduler has no workers. {fix}; waiting {self._patience} seconds."
            warnings.warn(message, UqWarning, stacklevel=2)
        if time.monotonic() - self._alone_since >= self._patience:
            raise InputError(
                f"The Dask scheduler at {self._address} has had no workers for {self._patience} "
                f"seconds. {fix} or, if they wait in a queue, set UQ_CLUSTER_WAIT to more seconds."
            )


def _patience() -> int:
    given = os.environ.get("UQ_CLUSTER_WAIT") or str(_PATIENCE_SECONDS)
    if not given.isdecimal():
        raise InputError(f"UQ_CLUSTER_WAIT is {given!r}. Set it to a whole number of seconds.")
    return int(given)


def _require_our_versions(role: str, address: str, ask: Callable[..., Any]) -> None:
    """Only names from the standard library are sent: another Python may crash on our bytecode."""
    python, ours = ask(platform.python_version), platform.python_version()
    if isinstance(python, str) and python.split(".")[:2] != ours.split(".")[:2]:
        raise InputError(
            f"The {role} at {address} runs Python {python}, and this is Python {ours}. Dask needs "
            "the same minor version throughout: start it from an environment like this one."
        )
    version = ask(pkgutil.resolve_name, "uq:__version__")
    # A worker that has died meanwhile gets no job.
    if version != __version__ and not isinstance(version, OSError):
        has = f"has harvest-uq {version}" if isinstance(version, str) else "lacks harvest-uq"
        raise InputError(
            f"The {role} at {address} {has}. Install version {__version__} for the scheduler and "
            "every worker."
        )


def _once(mark: str, job: Callable[[], Any]) -> Any:
    """Run a job, unless it has been started before.

    A scheduler hands a job to four workers before it blames the job for their deaths, and no
    client can change that. So a job leaves a mark on the scheduler, and stops if it finds one.
    """
    from distributed import Event

    started = Event(mark)
    if started.is_set():
        raise DiedBefore
    started.set()
    return job()


def _is_not_about_connection(record: logging.LogRecord) -> bool:
    error = record.exc_info[1] if record.exc_info else None
    is_cut_off = isinstance(error, OSError | asyncio.CancelledError)
    return not is_cut_off and "reconnect" not in record.getMessage().casefold()
