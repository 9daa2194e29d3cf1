"""Workers that are processes of this machine."""

import signal
from collections.abc import Callable, Iterable
from concurrent import futures
from typing import Any

# A worker whose parent was killed leaves after this long without work.
_IDLE_SECONDS = 20


class Processes:
    """Processes that talk through pipes, so nothing listens on the network."""

    lost: tuple[type[Exception], ...] = (futures.BrokenExecutor,)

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

    def submit(self, job: Callable[[], Any]) -> Any:
        try:
            return self._executor.submit(job)
        except futures.BrokenExecutor:
            self.close()
            self._executor = self._start()
            return self._executor.submit(job)

    def wait(self, running: Iterable[Any]) -> Iterable[Any]:
        return futures.wait(running, return_when=futures.FIRST_COMPLETED).done

    def result(self, future: Any) -> Any:
        return future.result()

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)


def _ignore_interrupts() -> None:
    """Ctrl-C reaches every process; only the parent should answer it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
