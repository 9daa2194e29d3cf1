"""Dask clusters on loopback that go wrong."""

import logging
import os
import platform
import re
import shlex
import socket
import subprocess
import sys
import time
import warnings
from contextlib import suppress
from pathlib import Path

import pytest

import uq
from tests.support import ROOT
from uq.errors import UqWarning
from uq.study.workers import WorkerLost, Workers

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")


def local(workers):
    """A scheduler, and workers that are threads of this process."""
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
    )


def test_no_workers_are_told_of_and_not_waited_for_forever(monkeypatch):
    monkeypatch.setenv("UQ_CLUSTER_WAIT", "1")
    with (
        local(0) as cluster,
        pytest.warns(UqWarning, match="has no workers"),
        pytest.raises(uq.InputError, match=r"no workers for 1 seconds.*dask worker tcp://127"),
    ):
        Workers(scheduler=cluster.scheduler_address).map(abs, [-1])


def test_a_cluster_that_grows_on_demand():
    with local(0) as cluster, warnings.catch_warnings(action="ignore", category=UqWarning):
        cluster.adapt(maximum=1, interval="100ms")
        assert Workers(scheduler=cluster.scheduler_address).map(abs, [-1, -2]) == [1, 2]


def test_a_jobs_own_error_is_not_blamed_on_the_scheduler():
    with local(1) as cluster, pytest.raises(FileNotFoundError):
        Workers(scheduler=cluster.scheduler_address).map(os.stat, ["no such file"])


def test_another_version_is_named_and_no_bytecode_is_sent(monkeypatch):
    def run(self, function, *arguments, workers, **_):
        assert function.__module__ in sys.stdlib_module_names
        return {workers[0]: answers[function.__name__]}

    monkeypatch.setattr(distributed.Client, "run", run)
    ours = platform.python_version()
    with local(1) as cluster:
        for python, version, message in [
            ("3.9.1", None, r"worker at tcp://127.* runs Python 3\.9\.1"),
            (ours, "0.0.1", r"has harvest-uq 0\.0\.1"),
            (ours, ModuleNotFoundError("uq"), "lacks harvest-uq"),
        ]:
            answers = {"python_version": python, "resolve_name": version}
            with pytest.raises(uq.InputError, match=message):
                Workers(scheduler=cluster.scheduler_address).map(abs, [-1])


@pytest.fixture
def documented(tmp_path):
    """The scheduler and the workers of docs/batch.md, on free ports: the address and processes."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = str(probe.getsockname()[1])
    page = (ROOT / "docs" / "batch.md").read_text(encoding="utf-8").replace("\\\n", "")
    lines = re.findall(r"(?m)^(?:\w+=\w+ )?dask (.*)$", page)
    assert all("--dashboard-address 127.0.0.1:" in line for line in lines)
    commands = [shlex.split(line.replace("8786", port).replace("8787", "0")) for line in lines]
    started = [
        psutil.Popen(
            [sys.executable, "-m", "dask", *command], cwd=tmp_path, stderr=subprocess.DEVNULL
        )
        for command in commands
    ]
    try:
        with distributed.Client(f"tcp://127.0.0.1:{port}", timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        yield f"tcp://127.0.0.1:{port}", started
    finally:
        for process in family(started):
            with suppress(psutil.NoSuchProcess):
                process.kill()
        psutil.wait_procs(started)


def family(processes):
    living = [process for process in processes if process.is_running()]
    return [*living, *(child for each in living for child in each.children(recursive=True))]


def test_the_documented_cluster_is_private_and_survives_what_it_can(
    documented, tmp_path, caplog, monkeypatch
):
    address, processes = documented
    sockets = [each for process in family(processes) for each in process.net_connections()]
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}

    def die_on_three(number, deaths=str(tmp_path / "deaths")):
        if number == 3:
            with Path(deaths).open("a") as record:
                record.write("x")
            os._exit(1)
        return number

    with warnings.catch_warnings(action="ignore", category=UqWarning):
        results = dict(Workers(scheduler=address).as_completed(die_on_three, range(6)))
    assert isinstance(results.pop(3), WorkerLost)
    assert results == {number: number for number in (0, 1, 2, 4, 5)}
    assert (tmp_path / "deaths").read_text() == "xx"

    with warnings.catch_warnings(action="ignore", category=UqWarning):
        arriving = Workers(scheduler=address).as_completed(time.sleep, [0, 60, 60])
        next(arriving)
        monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
        processes[0].kill()
        with pytest.raises(uq.InputError, match="has stopped answering"):
            list(arriving)
    assert "Traceback" not in caplog.text
