"""The progress bar of long work. It shows in a terminal or a notebook, and never in a log."""

import os
import sys
from collections.abc import Callable
from dataclasses import dataclass

Progress = Callable[[int, int], None]
"""Takes the number of things done, and their total."""

_SWITCH = "UQ_PROGRESS"
_WIDTH = 24


def show_progress(shown: bool = True) -> None:
    """Turn progress bars on or off. The environment variable UQ_PROGRESS=0 turns them off too."""
    os.environ[_SWITCH] = "1" if shown else "0"


def is_wanted() -> bool:
    """Whether progress has not been turned off."""
    return os.environ.get(_SWITCH) != "0"


@dataclass(frozen=True)
class Bar:
    """A `Progress` that counts `things` on one line, and clears it when they are done."""

    things: str

    def __call__(self, done: int, total: int) -> None:
        if not (is_wanted() and _is_watched()):
            return
        filled = _WIDTH * done // max(total, 1)
        line = f"{self.things} [{'#' * filled:<{_WIDTH}}] {done:,}/{total:,}"
        print(f"\r{line}" if done < total else f"\r{' ' * len(line)}\r", end="", flush=True)


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stdout is not None and sys.stdout.isatty())
