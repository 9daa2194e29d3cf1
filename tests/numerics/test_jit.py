import logging

import numba
from numba.extending import overload

from uq.numerics.jit import kernel


def test_a_kernel_runs_where_it_cannot_be_cached(caplog):
    def double(x):
        return 2 * x

    # Numba finds no folder for a file that does not exist, as for one that it cannot write beside.
    double.__code__ = double.__code__.replace(co_filename="missing/kernels.py")
    double.__module__ = "uq.kernels"
    with caplog.at_level(logging.INFO, "uq"):
        assert kernel(double)(21) == 42
    assert "NUMBA_CACHE_DIR" in caplog.text


def test_an_overload_is_not_taken_for_a_kernel_that_cannot_be_cached(caplog):
    def halve(x):
        raise NotImplementedError

    def implementation(x):
        return x / 2

    implementation.__module__ = "uq.kernels"
    overload(halve, strict=False)(lambda x: implementation)
    with caplog.at_level(logging.INFO, "uq"):
        assert numba.njit(lambda x: halve(x))(4) == 2
    assert not caplog.text
