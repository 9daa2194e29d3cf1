import json
import subprocess
import sys
import time
import warnings

import pandas as pd
import pytest
from click.testing import CliRunner

import uq
from tests.support import ROOT
from uq.cli import main
from uq.report.assessment import report_files
from uq.study.batch import assess_many
from uq.study.batch.job import Job, run_job
from uq.study.batch.stocks import find_stocks
from uq.study.risk.scenarios import Scenario
from uq.study.workers import Workers

LIGHT = {"fit": {"draws": 250, "min_ess": 400}, "risk": {"draws": 50}}
ALBACORE = pd.read_csv(ROOT / "data" / "albacore.csv")
STOCKS = {f"alb-{years}": ALBACORE.tail(years) for years in (23, 21, 19, 17, 15, 13)}
STOCKS["=bad/one"] = ALBACORE.assign(catch=-ALBACORE["catch"])


def write(path, stocks):
    pd.concat([rows.assign(stock=name) for name, rows in stocks.items()]).to_csv(path, index=False)
    return path


def run(path, folder, **options):
    totals = []
    options = {"settings": LIGHT, "progress": lambda _, total: totals.append(total)} | options
    return assess_many(path, folder, **options), totals


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("batch")
    return run(write(folder / "stocks.csv", STOCKS), folder / "out", workers=Workers(2))[0]


def assert_same_fits(table, first):
    fits = [each[each["status"] == "ok"].reset_index(drop=True) for each in (table, first)]
    pd.testing.assert_frame_equal(*fits, check_exact=True)


def test_a_bad_stock_stops_no_other(first):
    assert first["status"].tolist() == ["skipped", *["ok"] * 6]
    assert "-15.9" in first["reason"][0]


def test_a_row_is_that_of_the_stocks_own_fit(first):
    fit = uq.fit(uq.read_series(ALBACORE), seed=1, **LIGHT["fit"])
    row = first.set_index("stock").loc["alb-23"]
    assert row["msy"] == pytest.approx(fit.summary().loc["msy", "median"], rel=1e-12)
    advice = uq.headline_advice(fit)
    assert (row["advice_year"], row["advice_basis"]) == (advice.year, advice.basis)
    assert row["advice_catch"] == pytest.approx(advice.catch, rel=1e-9)


def test_a_row_keeps_the_solvers_warnings_and_an_examples_unit(monkeypatch, tmp_path):
    def rough(scenario, falls=Scenario.falls):
        warnings.warn("The solver missed its tolerance.", uq.AccuracyWarning, stacklevel=1)
        return falls(scenario)

    monkeypatch.setattr(Scenario, "falls", rough)
    (entry,) = find_stocks(["redfish"], LIGHT)
    row = run_job(Job(entry.name, entry.read().to_dict(), entry.settings)).row
    assert (row["warnings"], row["unit"]) == ("The solver missed its tolerance.", "thousand tonnes")
    answer = uq.write_overview(pd.DataFrame([row]), tmp_path).answer
    assert "See warnings in summary.csv" in answer[-1].text


def test_an_interrupted_batch_resumes_and_redoes_only_what_changed(first, tmp_path):
    def interrupt(done, total):
        if done == 4:
            raise KeyboardInterrupt

    path, out = write(tmp_path / "stocks.csv", dict(reversed(STOCKS.items()))), tmp_path / "out"
    with pytest.raises(KeyboardInterrupt):
        run(path, out, workers=Workers(1), progress=interrupt)
    assert "ok" in pd.read_csv(out / "summary.csv")["status"].tolist()
    assert not json.loads((out / "summary.json").read_text())["batch"]["finished"]

    table, totals = run(path, out, workers=Workers(1))
    assert totals[0] == 2
    assert_same_fits(table, first)

    write(path, STOCKS | {"alb-13": ALBACORE.tail(12)})
    (tmp_path / "own.toml").write_text("[stocks.alb-15.priors]\nr = 0.3")
    table, totals = run([path, tmp_path / "own.toml"], out, workers=Workers(1))
    assert totals[0] == 2
    assert table.set_index("stock").loc["alb-15", "r"] == 0.3


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two worker processes on loopback, each in a folder of its own."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as local:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address]
        command += ["--host=127.0.0.1", "--nthreads=1", "--no-nanny", "--no-dashboard"]
        command += ["--dashboard-address=127.0.0.1:0", "--death-timeout=60"]
        workers = []
        try:
            for name in "ab":
                (tmp_path / name).mkdir()
                workers.append(
                    subprocess.Popen(command, cwd=tmp_path / name, stderr=subprocess.DEVNULL)
                )
            deadline = time.monotonic() + 120
            while len(local.scheduler.workers) < 2 and time.monotonic() < deadline:
                time.sleep(0.1)
            assert len(local.scheduler.workers) == 2
            yield local.scheduler_address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_cluster_that_loses_a_worker_gives_the_same_results(first, cluster, tmp_path):
    address, workers = cluster

    def kill_one(done, total):
        if done == 1:
            workers[0].kill()

    path = write(tmp_path / "stocks.csv", STOCKS)
    table, _ = run(path, tmp_path / "out", workers=Workers(scheduler=address), progress=kill_one)
    assert workers[0].poll() is not None
    assert_same_fits(table, first)


def test_full_reports_come_back_as_files(tmp_path):
    path = write(tmp_path / "stocks.csv", {"../cod": ALBACORE})
    table, _ = run(path, tmp_path / "out", workers=Workers(1), reporter=report_files, quick=True)
    report = tmp_path / "out" / table["report"][0]
    assert report.parent.parent == tmp_path / "out" / "stocks"
    assert uq.load(report.parent).summary().loc["r", "median"] == pytest.approx(table["r"][0])


def test_the_command_takes_a_folder_with_an_unreadable_file(tmp_path):
    (tmp_path / "in").mkdir()
    ALBACORE.to_csv(tmp_path / "in" / "=tuna.csv", index=False)
    (tmp_path / "in" / "empty.csv").touch()
    done = CliRunner().invoke(main, ["batch", str(tmp_path / "in"), "--out", str(tmp_path / "out")])
    assert done.exit_code == 0, done.output
    table = pd.read_csv(tmp_path / "out" / "summary.csv")
    assert table[["stock", "status"]].to_numpy().tolist() == [
        ["'=tuna", "ok"],
        ["empty", "skipped"],
    ]
    assert 'class="sortable"' in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_settings_for_an_unknown_stock_are_refused(tmp_path):
    (tmp_path / "own.toml").write_text("[stocks.alb-32.priors]\nr = 0.3")
    with pytest.raises(uq.InputError, match=r"\[stocks.alb-32\]: no such stock. Did you mean"):
        run([write(tmp_path / "stocks.csv", STOCKS), tmp_path / "own.toml"], tmp_path / "out")
