import os
from pathlib import Path

import pytest

import uq
from uq.study.workers import WorkerLost, Workers


def test_results_come_back_in_order():
    assert Workers(2).map(abs, range(-9, 0)) == list(range(9, 0, -1))


def test_a_job_that_kills_its_worker_costs_no_other_job():
    def die_on_three(number):
        return os._exit(1) if number == 3 else number

    results = dict(Workers(2).as_completed(die_on_three, range(8)))
    assert isinstance(results.pop(3), WorkerLost)
    assert results == {number: number for number in range(8) if number != 3}


def test_a_worker_that_is_killed_once_loses_nothing(tmp_path):
    def die_once(number, mark=str(tmp_path / "died")):
        if number == 2 and not Path(mark).exists():
            Path(mark).touch()
            os._exit(1)
        return number

    assert Workers(1).map(die_once, range(5)) == list(range(5))
    assert (tmp_path / "died").exists()


def test_jobs_are_drawn_only_as_they_are_needed():
    jobs = iter(range(1000))
    arriving = Workers(1).as_completed(abs, jobs)
    next(arriving)
    arriving.close()
    assert next(jobs) <= 3


def test_workers_and_a_scheduler_exclude_each_other():
    with pytest.raises(uq.InputError, match="not both"):
        Workers(2, "tcp://127.0.0.1:8786")
