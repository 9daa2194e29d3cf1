import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import optimize, stats

import uq
from tests.cli.support import uq_command
from tests.inference.populations import QUICK, population, trending
from uq.dynamics import GrowthMixture
from uq.report.first_screen import first_screen
from uq.report.viability import viability_page
from uq.study.assessment import ViabilityAssessment
from uq.study.findings import Interval
from uq.study.subject.opening import open_subject
from uq.study.viability.analysis import Trend, analyse_viability, prospects
from uq.study.viability.red_list import Listing, by_reduction
from uq.study.viability.take import largest_take

RATE, SIGMA = -0.04, 0.1
SIZES = np.round(4000 * np.exp(RATE * np.arange(21)))
FEW = "[fit]\ndraws = 250\nmin_ess = 400\n[risk]\ndraws = 100\n"


def inverse_gaussian(distance, drift, years):
    """The chance that Brownian motion with this drift has fallen by `distance`."""
    sd = SIGMA * np.sqrt(years)
    mirror = stats.norm.logcdf((drift * years - distance) / sd) - 2 * drift * distance / SIGMA**2
    return stats.norm.cdf((-distance - drift * years) / sd) + np.exp(mirror)


def exact_fit(rate, sizes=SIZES):
    """Counts with no error, whose last year ends the data."""
    series = population(sizes)
    series = replace(series, catch=np.append(series.catch[1:], np.nan))
    return uq.fit(series, growth="exponential", priors={"r": rate, "sigma": SIGMA, "tau": 1e-4})


@pytest.fixture(scope="module")
def known():
    settings = {"levels": {"extinction": 600}, "risk": {"generation_time": 5, "draws": 8}}
    return analyse_viability(open_subject(exact_fit(RATE + SIGMA**2 / 2), settings))


def test_the_trend_and_the_risks_are_those_of_brownian_motion(known):
    found = known.prospects
    assert found.trend.percent_a_year.median == pytest.approx(100 * np.expm1(RATE), abs=0.01)
    exact = inverse_gaussian(np.log(SIZES[-1] / 600), RATE, np.array([10, 20, 100]))
    assert [each.risk for each in found.risks] == pytest.approx(exact, abs=0.01)
    levels = known.thresholds
    exact = inverse_gaussian(np.log(SIZES[-1] / levels["level"]), RATE, levels["years"])
    far = levels["level"] < 0.8 * SIZES[-1]
    np.testing.assert_allclose(levels["risk"][far], exact[far], atol=0.025)
    end = known.forecast.iloc[-1]
    assert np.log(end["q25"] / SIZES[-1]) == pytest.approx(100 * RATE - 0.6745, abs=0.06)


def test_the_red_list_follows_the_thresholds_over_three_generations(known):
    listed = known.prospects.red_list
    # The past fall is 45%. The risk is 14% in three generations and 49% in five.
    assert (listed["A2"].vulnerable, listed["A1"].not_threatened) == (1, 1)
    assert listed["E"].endangered == 1 and known.prospects.criterion_e == "Endangered"
    reached = stats.norm.cdf(np.log([0.2, 0.5, 0.7, np.inf]), 15 * RATE, SIGMA * np.sqrt(15))
    assert np.cumsum(list(listed["A3"].chances.values())) == pytest.approx(reached, abs=0.02)


def test_the_category_is_the_gravest_that_is_more_likely_than_not():
    ratios = np.repeat([0.1, 0.4, 0.6, 0.9], [30, 25, 5, 40])
    assert by_reduction("A2", 10, ratios).category == "Endangered"


def test_a_short_series_has_its_trend_extended():
    settings = {"risk": {"generation_time": 15, "draws": 8, "horizons": [10]}}
    found = prospects(open_subject(exact_fit(RATE), settings))
    assert found.red_list["A2"].critically_endangered == 1 and found.extinction == 10


def test_the_range_of_the_risk_is_that_over_the_posterior():
    fit = exact_fit((-1, 1))
    found = analyse_viability(open_subject(fit, {"levels": {"extinction": 50}}))
    drifts = fit.draws["r"] - SIGMA**2 / 2
    exact, longest = (
        inverse_gaussian(np.log(SIZES[-1] / 50), drifts, 100),
        found.prospects.risks[-1],
    )
    assert longest.risk == pytest.approx(exact.mean(), abs=0.01)
    assert [longest.q025, longest.q975] == pytest.approx(
        np.quantile(exact, [0.025, 0.975]), abs=0.01
    )
    assert found.drivers["input"][0] == "growth when rare" and found.drivers["shapley"][0] > 0.9


def test_the_largest_take_has_the_stated_risk_on_the_grid():
    stock = uq.Stock(uq.Logistic(np.full(4, 0.2), 1000), SIGMA, 600)

    def excess(take):
        return uq.first_passage(stock.take(0), uq.ConstantCatch(take), lower=50).cdf(30) - 0.1

    exact = optimize.brentq(excess, 10, 80, xtol=0.1)
    assert largest_take(stock, 50, 30, 0.1, seed=1).largest == pytest.approx(exact, rel=0.02)
    assert largest_take(stock, 550, 30, 0.1, seed=1).largest == 0


def test_a_result_plots_its_risk_its_forecast_or_its_categories(known):
    risk, fan, bars = (Figure().subplots() for _ in range(3))
    known.plot(ax=risk), known.plot(ax=fan, kind="forecast"), known.plot(ax=bars, kind="red-list")
    assert list(risk.lines[0].get_ydata()) == list(known.prospects.curve["risk"])
    assert list(fan.lines[0].get_ydata()) == list(known.forecast["median"])
    assert bars.containers[1][2].get_width() == pytest.approx(
        known.prospects.red_list["E"].endangered
    )


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    counts = pd.DataFrame({"year": range(2000, 2020), "count": trending(-0.05)})
    counts.to_csv("unharvested.csv", index=False)
    counts.assign(harvest=counts["count"] // 100).to_csv("hunted.csv", index=False)
    (tmp_path / "few.toml").write_text(FEW)
    return tmp_path


def test_an_unharvested_series_gets_the_viability_report(folder):
    told = uq_command("assess", "unharvested.csv", "few.toml", "--quick", "--extinction", 20).output
    assert all(words in told for words in ("% a year", "a count of 20", "A3 (projected)"))
    assert not any(word in told for word in ("Bmsy", "Kobe", "MSY", "swapped"))
    summary = json.loads((folder / "results/unharvested/summary.json").read_text("utf-8"))
    assert summary["advice"]["basis"] == "none" and summary["advice"]["catch"] is None
    assert summary["viability"]["risks"][-1]["risk"] > 0.4 and not summary["left_out"]


def test_a_hunted_population_gets_its_largest_take_and_no_msy_advice(folder):
    arguments = "hunted.csv", "few.toml", "--quick", "--horizon", 20, "--max-risk", 0.2
    assert "keeps the risk within 20%" in uq_command("viability", *arguments).output
    assessment = uq.assess("results/hunted-viability", quick=True)
    advice = assessment.advice
    assert "of a lasting decline" in first_screen(assessment)[1].text
    assert advice.basis != "msy-rule" and "decline that the catch" in advice.reason


def test_a_batch_lists_populations_beside_stocks(folder):
    done = uq_command("batch", "unharvested.csv", "hunted.csv", "few.toml", "--workers", 1)
    assert "Of 1 population, 1 clearly fell" in done.output
    table = pd.read_csv("results/batch/summary.csv", index_col="stock")
    assert table["trend"]["unharvested"] < -3 and np.isnan(table["msy"]["unharvested"])
    assert table["msy"]["hunted"] > 0 and table["extinction_100"].min() > 0.2


def test_an_index_has_a_level_that_follows_its_units():
    fit = uq.fit(population(SIZES / 7, counted=False, kind="index"), growth="exponential", **QUICK)
    assert open_subject(fit).extinction == pytest.approx(0.01 * SIZES[0] / 7, rel=0.05)
    with pytest.raises(uq.InputError, match="longest horizon"):
        prospects(open_subject(fit, {"risk": {"horizons": [5000]}}))


def test_a_fit_alone_gives_the_trend_and_no_reference_points(folder):
    for law in ([], ["--growth", "exponential"]):
        told = uq_command("fit", "unharvested.csv", "few.toml", *law, "--out", "fit").output
        assert "% a year" in told and "Bmsy" not in told
        trend = json.loads((folder / "fit/summary.json").read_text("utf-8"))["trend"]
        assert trend["percent_a_year"]["median"] < -3


def test_the_typical_draw_of_a_likely_decline_keeps_its_reference_points():
    laws = uq.Logistic([0.2] * 3, [100.0] * 3), uq.Exponential([-0.05] * 3)
    typical = GrowthMixture.of(laws, [0, 1, 1]).median()
    assert typical.rate(10.0) == pytest.approx(-0.05)
    assert uq.deterministic_msy(typical).fmsy == pytest.approx(0.1)


def test_the_first_screen_does_not_call_safe_what_its_own_risk_lists(known):
    safe = {name: Listing(10, 0, 0, 0.3, 0.7) for name in ("A2", "A3", "E")}
    found = replace(
        known, prospects=replace(known.prospects, red_list=safe, criterion_e="Vulnerable")
    )
    assessment = ViabilityAssessment(known.prospects.solved, {"viability": found}, {"checks": ""})
    assert viability_page(assessment).answer[2].value == "Possibly Vulnerable (E)"


def test_zeros_at_the_end_are_named_on_the_first_screen(folder):
    counts = pd.read_csv("unharvested.csv")
    counts.loc[17:, "count"] = 0
    counts.to_csv("zeros.csv", index=False)
    told = " ".join(uq_command("viability", "zeros.csv", "few.toml", "--quick").output.split())
    assert "Nothing was found in 2017-2019" in told


@pytest.mark.slow
def test_a_forecast_that_recovers_from_a_fall_is_pointed_out_by_every_command(folder):
    regulated = "[priors]\nr = [0.2, 0.4]\nK = [900, 1100]\nsigma = 0.15\ntau = 0.02\n"
    (folder / "few.toml").write_text(FEW.replace("100\n", "10\n") + regulated)
    for command in (["risk"], ["viability", "--quick"]):
        told = " ".join(uq_command(*command, "hunted.csv", "few.toml").output.split())
        assert "yet the forecast has it recover" in told


def test_a_record_of_days_gets_a_daily_trend_and_a_warning(known):
    doubling = 100 * (2.0**365.25 - 1)
    trend = Trend(0.0, 0.05, Interval(doubling, doubling, doubling), 0.0)
    found = replace(known, prospects=replace(known.prospects, trend=trend))
    assessment = ViabilityAssessment(known.prospects.solved, {"viability": found}, {"checks": ""})
    warning, headline = viability_page(assessment).answer[:2]
    assert "span only 0.050 years" in warning.text
    assert headline.value == "+100.0% a day"
