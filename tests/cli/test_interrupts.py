import ctypes
import signal
import sys

import numba
import numpy as np
import pytest
from click.testing import CliRunner

from uq.cli import main, read


@pytest.fixture
def solver():
    """A compiled function in the middle of which Ctrl-C is pressed."""
    if sys.platform == "win32":
        pytest.skip("needs the C library of a Unix")
    press = getattr(ctypes.CDLL(None), "raise")
    press.argtypes, press.restype = [ctypes.c_int], ctypes.c_int
    number = int(signal.SIGINT)

    @numba.njit(nogil=True)
    def solve():
        press(number)
        return np.zeros(3), np.ones(3)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield solve
    signal.signal(signal.SIGINT, previous)


def test_ctrl_c_in_compiled_code_exits_with_130(solver, monkeypatch):
    went_on = []

    def solve(*_):
        first, second = solver()
        went_on.append(first + second)

    monkeypatch.setattr(read, "_read", solve)
    result = CliRunner().invoke(main, ["read", "albacore"])
    assert (result.exit_code, went_on, sys.gettrace()) == (130, [], None)
    assert result.stderr.startswith("Interrupted.")
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_fault_that_ctrl_c_caused_exits_with_130(solver, monkeypatch):
    def compile_something(*_):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise RuntimeError("no compiled object yet") from None

    monkeypatch.setattr(read, "_read", compile_something)
    assert CliRunner().invoke(main, ["read", "albacore"]).exit_code == 130


def test_another_fault_is_not_taken_for_ctrl_c(monkeypatch):
    monkeypatch.setattr(read, "_read", lambda *_: 1 / 0)
    assert isinstance(CliRunner().invoke(main, ["read", "albacore"]).exception, ZeroDivisionError)
