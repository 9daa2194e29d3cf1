"""The backtest's scores against closed forms, and its forecasts against stocks of known truth."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

import uq
from tests.support import ROOT
from uq.cli import main
from uq.study.backtest import Backtest, scoring
from uq.study.backtest.forecasting import compare

QUICK = {"draws": 100, "min_ess": 100}
REDFISH = uq.read_series(ROOT / "data" / "redfish.csv")


def test_the_crps_of_normal_draws_is_the_closed_form():
    outcomes, times = np.array([-1.0, 0.3, 2.5]), np.array([0.0, 1.0, 3.0])
    # Steps of 0.5 in one year and of -0.5 sqrt(2) in two have a variance of 0.25 a year.
    logs = np.array([0, 0.5, 0.5 - 0.5 * 2**0.5])
    exact, rank = scoring.random_walk(times, logs, np.full(3, 7.0), outcomes)
    draws = np.tile(stats.norm(logs[-1], 1).ppf((np.arange(20_000) + 0.5) / 20_000), (3, 1))
    np.testing.assert_allclose(scoring.crps(draws, outcomes), exact, atol=1e-4)
    np.testing.assert_allclose(
        scoring.rank(draws, outcomes, np.random.default_rng(0)), rank, atol=1e-4
    )


def test_the_crps_is_its_definition():
    draws, outcome = np.random.default_rng(0).gamma(2, size=(1, 50)), np.array([1.5])
    expected = np.abs(draws - outcome).mean() - np.abs(draws - draws.T).mean() / 2
    assert scoring.crps(draws, outcome) == pytest.approx(expected)


def test_ranks_among_counts_are_uniform():
    rng = np.random.default_rng(0)
    ranks = scoring.rank(rng.poisson(0.7, (2000, 400)), rng.poisson(0.7, 2000), rng)
    assert stats.kstest(ranks, "uniform").pvalue > 0.01


def test_true_forecasts_come_true_and_those_that_are_too_sure_do_not():
    truth, count = uq.Stock(uq.Logistic(0.3, 100), 0.2, 70), 100
    policy = uq.Schedule([uq.ConstantEffort(0.05), uq.ConstantEffort(0.3)], [0, 10])
    paths = uq.simulate(truth, policy, 15, paths=count, seed=3)
    noise, frame = np.random.default_rng(0).lognormal(0, 0.02, (count, 15)), REDFISH.until(2006)

    def scores(stock, futures):
        tables = []
        for place, (size, catch) in enumerate(zip(paths.size, paths.catch, strict=True)):
            biomass = replace(frame.observed[0], values=size[:-1] * noise[place])
            series = replace(frame, catch=catch, observed=(biomass,))
            now = stock.replace(x0=np.full(500, size[10]), year=2002)
            table = compare(
                SimpleNamespace(stock=now, observation_sd=0.02), series, 2001, futures, 1
            )
            tables.append(table.assign(stock=place, converged=True))
        result = Backtest.of(pd.concat(tables), pd.DataFrame(), 5)
        return result.scores.query("years_ahead == 5").set_index("fishing"), result.risks

    found, risks = scores(truth, ["followed", "status-quo"])
    assert found["held_80"]["followed"] == pytest.approx(0.8, abs=0.1)
    assert found["below_5"]["followed"] < 0.11
    assert found["skill"]["followed"] < 0.5
    risks = risks.query("fishing == 'followed'")
    stated = (risks["stated"] * risks["forecasts"]).sum()
    assert risks["halved"].sum() == pytest.approx(stated, abs=2.5 * np.sqrt(count / 4))
    # The fishing grew sixfold, which status-quo F cannot know.
    assert found["below_5"]["status-quo"] > 0.5
    assert scores(truth.replace(sigma=0.05), ["followed"])[0]["held_80"].item() < 0.4


def test_another_model_can_be_tested():
    def fitter(series):
        last = np.full(50, series.observed[0].values[-1])
        still = uq.Stock(uq.Logistic(1e-6, 1e6), 1e-6, last, year=series.time[-1] + 1)
        return SimpleNamespace(stock=still, observation_sd=0.1)

    unfished = replace(REDFISH, catch=0 * REDFISH.catch)
    table = uq.backtest(unfished, 2, origins=1, fitter=fitter).table
    last = REDFISH.observed[0].values[-3]
    np.testing.assert_allclose(table["q90"], last * np.exp(0.128), rtol=0.01)


def test_a_forecast_under_status_quo_sees_nothing_after_its_origin():
    later = REDFISH.time > 2010
    biomass = replace(REDFISH.observed[0], values=REDFISH.observed[0].values * (1 + later))
    other = replace(REDFISH, catch=REDFISH.catch * (1 + 3 * later), observed=(biomass,))
    tables = [
        uq.backtest(each, 4, origins=[2010], future="status-quo", **QUICK).table
        for each in (REDFISH, other)
    ]
    assert tables[0]["year"].tolist() == [2011, 2012, 2013, 2014]
    pd.testing.assert_frame_equal(*(table[["q025", "median", "q975"]] for table in tables))
    assert (tables[1]["rank"] == 1).all()


def test_an_index_is_forecast_in_its_own_units_and_scores_have_none():
    albacore = uq.read_series(ROOT / "data" / "albacore.csv")
    index = replace(albacore.observed[0], values=albacore.observed[0].values * 1000)
    scaled = replace(albacore, catch=albacore.catch / 50, observed=(index,))
    first, second = (uq.backtest(each, 3, origins=1, **QUICK).table for each in (albacore, scaled))
    np.testing.assert_allclose(first["median"], first["observed"], rtol=0.5)
    np.testing.assert_allclose(second["median"], 1000 * first["median"], rtol=1e-3)
    np.testing.assert_allclose(second["crps"], first["crps"], rtol=1e-3)


def test_many_stocks_give_the_rows_of_each_and_name_those_left_out():
    stocks = {"long": REDFISH, "short": REDFISH.until(2000)}
    many = uq.backtest(stocks, 5, origins=2, workers=uq.Workers(1), **QUICK)
    alone = uq.backtest(REDFISH, 5, origins=2, **QUICK)
    assert sorted(set(many.table["origin"])) == [2010, 2013]
    np.testing.assert_allclose(many.table["crps"], alone.table["crps"], rtol=1e-6)
    assert many.skipped["stock"].tolist() == ["short"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 0}, "horizon"),
        ({"horizon": 25}, "cover 27 years.*shorter horizon"),
        ({"origins": 10_000}, "number of origins"),
        ({"origins": [2030]}, "from 2030"),
        ({"future": "status quo"}, "status-quo"),
        ({"growth": "logistc"}, "logistic"),
        ({"fitter": uq.fit, "growth": "gompertz"}, "leave out fitter"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(uq.InputError, match=message):
        uq.backtest(REDFISH, **options)


def test_the_command_writes_its_page_and_tables(tmp_path):
    arguments = ["backtest", "redfish", "--horizon", "3", "--origin", "2015", "--out", tmp_path]
    result = CliRunner().invoke(main, list(map(str, arguments)))
    assert result.exit_code == 0, result.output
    assert "of 3 outcomes" in " ".join(result.output.split())
    forecasts = pd.read_csv(tmp_path / "forecasts.csv")
    assert set(forecasts["fishing"]) == {"followed", "status-quo"}
    assert json.loads((tmp_path / "summary.json").read_text())["backtest"]["fits"] == 1
    assert (tmp_path / "report.html").read_text("utf-8").count("<img") == 4
