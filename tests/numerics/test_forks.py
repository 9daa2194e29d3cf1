import os
import sys

import pytest

from uq.numerics.forks import allowing_forks, forked_map, meanwhile

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setenv("UQ_THREADS", "2")


def test_items_are_shared_out_only_where_that_is_allowed_and_keep_their_order():
    def work(item):
        return item, os.getpid()

    with allowing_forks():
        items, processes = zip(*forked_map(work, range(7)), strict=True)
    assert (items, len(set(processes))) == (tuple(range(7)), 2)
    assert {process for _, process in forked_map(work, range(7))} == {os.getpid()}


def test_the_work_of_a_copy_that_dies_is_redone_and_errors_reach_the_caller():
    parent = os.getpid()
    with allowing_forks():
        with meanwhile(lambda: os.getpid() == parent or os._exit(1)) as result:
            assert result() is True
        with meanwhile(lambda: 1 / 0) as result, pytest.raises(ZeroDivisionError):
            result()
