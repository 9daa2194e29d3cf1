"""Ctrl-C, whichever code it strikes."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def whole_interrupts() -> Iterator[None]:
    """Raise KeyboardInterrupt for any error that follows Ctrl-C.

    Compiled code cannot pass an interrupt on as it is: a compiler or an import that it cuts short
    may fail in any way.
    """
    is_ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not is_ours or threading.current_thread() is not threading.main_thread():
        yield
        return
    pressed = threading.Event()

    def note(_number: int, frame: FrameType | None) -> None:
        pressed.set()
        if (caller := _caller_of_kernel(frame)) is None:
            raise KeyboardInterrupt
        _interrupt_on_resuming(caller)

    signal.signal(signal.SIGINT, note)
    try:
        yield
    except Exception:
        if pressed.is_set():
            raise KeyboardInterrupt from None
        raise
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _caller_of_kernel(frame: FrameType | None) -> FrameType | None:
    """The frame that waits for a Numba kernel, if `frame` is at work on the kernel's result.

    That is the first Python to run after the kernel, so an interrupt lands there. Numba does not
    expect one: it gives a SystemError, or a tuple with a hole that crashes the interpreter.
    """
    while frame is not None and frame.f_code.co_name != "_numba_unpickle":
        frame = frame.f_back
    return frame.f_back if frame else None


def _interrupt_on_resuming(frame: FrameType) -> None:
    def interrupt(*_: object) -> None:
        raise KeyboardInterrupt

    frame.f_trace, frame.f_trace_opcodes = interrupt, True
    # A frame's own trace function is heeded only while there is a global one.
    sys.settrace(lambda *_: None)
