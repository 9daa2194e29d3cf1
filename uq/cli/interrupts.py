"""Ctrl-C, whichever code it strikes."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def whole_interrupts() -> Iterator[None]:
    """Raise KeyboardInterrupt for any error that follows Ctrl-C.

    Compiled code cannot pass an interrupt on as it is. Numba makes a SystemError of it, and a
    compiler or an import that it cuts short may fail in any way.
    """
    is_ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not is_ours or threading.current_thread() is not threading.main_thread():
        yield
        return
    pressed = threading.Event()

    def note(*_: object) -> None:
        pressed.set()
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, note)
    try:
        yield
    except Exception:
        if pressed.is_set():
            raise KeyboardInterrupt from None
        raise
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
