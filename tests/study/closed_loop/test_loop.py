"""The loop with procedures that need no fit."""

from dataclasses import replace

import numpy as np
import pytest

import uq
from tests.inference.simulated import simulate_series
from uq.study.closed_loop import running
from uq.study.closed_loop.standard import Standard
from uq.study.closed_loop.surveys import Calendar, Survey

NOISY = uq.Stock(uq.Logistic(r=0.3, K=1), sigma=0.25, x0=0.5)
CALM = uq.Stock(uq.Logistic(r=0.4, K=100), sigma=1e-6, x0=50)
RUNS = NOISY.replace(sigma=0.05, anomaly=uq.Anomaly(0.12, 5, start=-0.05))
DRAWS = NOISY.replace(growth=uq.Logistic(r=np.array([0.15, 0.5]), K=1))


def outcome(truth, procedure, **options):
    options = {"years": 8, "replicates": 4} | options
    return uq.closed_loop(truth, {"it": procedure}, **options).outcomes["it"]


def data_seen(truth, catch, **options):
    """The last series that each replicate's procedure was given."""
    seen = []
    outcome(truth, lambda series: seen.append(series) or catch, **options)
    return seen[-options.get("replicates", 4) :]


@pytest.mark.parametrize(
    ("stock", "policy"),
    [
        (NOISY, uq.ConstantEffort(0.15)),
        (NOISY, uq.ConstantCatch(0.05)),
        (NOISY, uq.Stepwise(uq.HockeyStick(0.3, 0.5, 0.1), 2)),
        (NOISY, uq.Schedule([uq.ConstantEffort(0), uq.ConstantEffort(0.3)], [0, 2.5])),
        (RUNS, uq.HockeyStick(0.4, 0.5, 0.1)),
        (DRAWS, uq.ConstantEffort(np.array([0.1, 0.25]))),
    ],
)
def test_with_perfect_information_it_gives_the_grids_risk_and_yield(stock, policy):
    row = uq.closed_loop(stock, {"F": policy}, limit=0.25, years=8, replicates=4000).table.loc["F"]
    grid = uq.forecast(stock, policy, 8).annual(0.25)
    exact = {
        "worst_risk": grid.worst_risk,
        "mean_risk": grid.mean_risk,
        "mean_catch": grid.catch.mean(),
        "ever_below": np.mean(uq.first_passage(stock, policy, lower=0.25).cdf(8)),
    }
    for name, value in exact.items():
        assert abs(row[name] - value) < 3.5 * row[f"{name}_se"] < 0.2 * value, name


def test_the_stated_errors_are_the_spread_between_seeds():
    policy = {"F": uq.ConstantEffort(0.2)}
    rows = [
        uq.closed_loop(NOISY, policy, limit=0.4, years=1, replicates=100, seed=seed).table
        for seed in range(40)
    ]
    for name in ("mean_risk", "mean_catch"):
        values, errors = np.array([row.loc["F", [name, f"{name}_se"]] for row in rows], float).T
        assert values.std() == pytest.approx(errors.mean(), rel=0.3)


def test_a_replicates_luck_depends_on_neither_the_blocks_nor_the_other_procedures(monkeypatch):
    rule = uq.IndexRule("chr")
    whole = outcome(RUNS, rule, replicates=7, implementation_sd=0.2)
    monkeypatch.setattr(running, "_QUICK_BLOCK", 3)
    both = {"other": uq.ConstantEffort(0.1), "it": rule}
    parts = uq.closed_loop(RUNS, both, years=8, replicates=7, implementation_sd=0.2)
    np.testing.assert_allclose(parts.outcomes["it"].size, whole.size, rtol=1e-12)


def test_shared_luck_makes_a_difference_surer_than_either_term():
    rules = {"low": uq.ConstantEffort(0.1), "high": uq.ConstantEffort(0.11)}
    trial = uq.closed_loop(NOISY, rules, years=5, replicates=200)
    gap, catches = trial.difference("high", "low").loc["mean_catch"], trial.table["mean_catch"]
    assert gap["difference"] == pytest.approx(catches["high"] - catches["low"])
    assert gap["se"] < 0.3 * trial.table["mean_catch_se"].min()


def test_an_estimate_has_its_lag_bias_error_and_autocorrelation():
    rule = uq.OnEstimate(uq.ConstantEffort(0.1), sd=0.3, autocorrelation=0.6, bias=1.5, lag=2)
    found = outcome(NOISY, rule, replicates=1000)
    errors = np.log(found.advice[:, 3:] / (0.1 * 1.5 * found.size[:, :-3]))
    assert (errors.mean(), errors.std()) == pytest.approx((0, 0.3), abs=0.02)
    assert np.corrcoef(errors[:, 0], errors[:, 1])[0, 1] == pytest.approx(0.6, abs=0.06)


def test_a_cap_and_an_interval_hold_the_advice():
    rule = uq.OnTrueSize(uq.ConstantEffort(0.01), cap=(0.5, 0.1), interval=2)
    advice = outcome(CALM, rule, last_catch=16).advice[0]
    assert advice == pytest.approx([8, 8, 4, 4, 2, 2, 1, 1])


def test_the_catch_scatters_about_the_advice_without_bias():
    catch = outcome(CALM, uq.ConstantCatch(2), replicates=500, implementation_sd=0.3).catch
    assert (catch.mean(), np.log(catch).std()) == pytest.approx((2, 0.3), rel=0.03)


def test_each_measure_on_a_known_path():
    catches = iter([4, 4, 2, 2, 0, 0, None, None, 6, 6, 6, 6])
    stock = CALM.replace(x0=90)
    trial = uq.closed_loop(stock, {"it": lambda _: next(catches)}, years=6, replicates=2)
    expected = {"mean_catch": 3, "short_term_catch": 2.4, "long_term_catch": 2.8, "green": 1}
    expected |= {"years_closed": 2, "variability": 10 / 13, "failures": 2, "worst_risk": 0}
    assert dict(trial.table.loc["it", list(expected)]) == pytest.approx(expected)
    assert "no advice 17% of the times" in trial.notes[0]


def test_a_function_sees_the_data_up_to_the_lag_and_its_own_advice():
    (series, _), start = data_seen(CALM.replace(year=2000), 7, replicates=2, survey_sd=0), 1990
    assert (series.time[0], series.time[-1], series.last_advice) == (start, 2005, (2006, 7))
    assert series.catch == pytest.approx([10] * 10 + [7] * 6)
    sizes = outcome(CALM, uq.ConstantCatch(7)).size[0, :5]
    assert series.observed[0].values[11:] == pytest.approx(sizes, rel=1e-4)


def test_the_index_rule_is_the_one_that_advises_on_real_data():
    ours = outcome(RUNS, uq.IndexRule("rb"), years=1).advice[:, 0]
    theirs = [uq.index_advice(series).catch for series in data_seen(RUNS, 0, years=1)]
    assert ours == pytest.approx(theirs)


@pytest.mark.parametrize(("last_catch", "factor"), [(10, 0.95), (20, 0.95 * 0.509091 / 0.55)])
def test_rfb_reads_the_pressure_from_equilibrium_lengths(last_catch, factor):
    found = outcome(CALM, uq.IndexRule("rfb"), years=1, survey_sd=0, last_catch=last_catch)
    assert found.advice[0, 0] == pytest.approx(last_catch * factor / 1.4, rel=1e-4)


def test_chr_takes_half_the_recent_harvest_rate():
    found = outcome(CALM, uq.IndexRule("chr"), years=1, survey_sd=0)
    assert found.advice[0, 0] == pytest.approx(5 / 1.4)


def test_each_stress_moves_the_equilibrium_as_it_should():
    stresses = {
        "drop": uq.Stress(productivity_drop=0.25),
        "leak": uq.Stress(unreported=0.5),
        "late": uq.Stress(unreported=0.5, after=70),
    }
    rule = {"F": uq.ConstantEffort(0.1)}
    trial = uq.closed_loop(CALM, rule, years=35, replicates=2, stresses=stresses)
    assert trial.table.loc["F", "long_term_catch"] == pytest.approx(7.5, rel=1e-3)
    assert list(trial.robustness["long_term_catch"]) == pytest.approx([20 / 3, 6.25, 7.5], 1e-3)


def test_creep_inflates_surveys_and_estimates():
    creep = {"creep": uq.Stress(creep=0.1)}
    rule = {"it": uq.OnEstimate(uq.ConstantEffort(1e-6), sd=0, lag=0), "F": uq.ConstantEffort(1e-6)}
    full, seen = CALM.replace(x0=100), []
    rule["spy"] = lambda series: seen.append(series) or 0
    trial = uq.closed_loop(full, rule, years=5, replicates=2, stresses=creep, survey_sd=0)
    growth = 1.1 ** np.arange(5)
    expected = [growth.mean(), growth.mean() * 1.1**0.5, 0]
    assert list(trial.robustness["mean_catch"] * 1e4) == pytest.approx(expected, rel=1e-3)
    assert seen[-1].observed[0].values[-3:] == pytest.approx(100 * growth[:3], rel=1e-4)


@pytest.mark.parametrize(
    ("risky_years", "kind", "first"),
    [
        (0, "every-year", 1),
        (3, "after-rebuilding", 8),
        (9, "after-rebuilding", 16),
        (16, "added", 16),
    ],
)
def test_the_standard_spares_the_years_that_no_rule_could_make_safe(risky_years, kind, first):
    unfished = np.zeros((10, 20), dtype=bool)
    unfished[0, :risky_years] = True
    standard = Standard.of(unfished, 0.05)
    assert (standard.kind, standard.first_year) == (kind, first)
    assert standard.worst_year(unfished, unfished).mean() == 0
    assert standard.worst_year(np.ones_like(unfished), unfished).mean() == 1


@pytest.mark.slow
def test_tuning_finds_the_effort_at_which_the_grid_gives_the_target():
    tuned = uq.tune(NOISY, uq.ConstantEffort, (0.4, 0), limit=0.2, years=5, replicates=1500)
    risks = [
        uq.forecast(NOISY, uq.ConstantEffort(tuned.value + side * tuned.se), 5).annual(0.2)
        for side in (-3, 3)
    ]
    assert risks[0].worst_risk < 0.05 < risks[1].worst_risk
    assert 0 < tuned.se < 0.1 * tuned.value
    assert tuned.trial.table["safe"].all()


def test_tuning_says_when_the_range_misses_the_target():
    with pytest.warns(uq.AccuracyWarning, match="No value from 2 to 3 is safe"):
        assert np.isnan(uq.tune(CALM, uq.ConstantEffort, (2, 3), years=2, replicates=2).value)


def test_surveys_keep_their_cycle_and_their_timing_unless_given_up():
    real = simulate_series(20)[0]
    (index,) = real.observed
    rows = np.arange(20)
    kept = {"yearly": rows >= 0, "biennial": rows % 2 == 0, "old": rows < 10}
    observed = tuple(
        replace(index, name=n, values=np.where(x, index.values, np.nan), timing=0.75 + 0 * rows)
        for n, x in kept.items()
    )
    start = real.time[-1] + 1
    calendar = Calendar.of(replace(real, observed=observed), start, start + 5)
    due = {name: list(each) for name, each in calendar.due.items()}
    assert due == {"yearly": [20, 21, 22, 23, 24], "biennial": [20, 22, 24], "old": []}
    assert calendar.time_of(calendar.series.observed[1])[22] == start + 2.75


def test_counts_and_heavy_tails_have_their_variances():
    normal, size = np.random.default_rng(1).standard_normal(20_000), np.full(20_000, 10.0)
    counts = Survey(2.0, 0.3, counted=True).observe(size, 1, 0, normal)
    assert (counts.mean(), counts.var()) == pytest.approx((20, 20 + 0.09 * 400), rel=0.03)
    heavy = np.log(Survey(2.0, 0.15, degrees=8.0).observe(size, 2, 0.4, normal))
    assert heavy.var() == pytest.approx(0.25 * 8 / 6, rel=0.04)


def test_results_do_not_depend_on_the_unit():
    rule, tonnes = uq.IndexRule("rfb"), RUNS.replace(growth=uq.Logistic(0.3, 1000), x0=500)
    assert outcome(tonnes, rule).catch == pytest.approx(1000 * outcome(RUNS, rule).catch)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: uq.closed_loop("cod", {"F": uq.ConstantEffort(0)}), "The truth is a str"),
        (lambda: uq.closed_loop(CALM, [uq.ConstantEffort(0)]), "Give a dict of them by name"),
        (lambda: outcome(CALM, 0.1), "The procedure 'it' is 0.1"),
        (lambda: outcome(CALM, lambda series: -1), "The function gave -1"),
        (lambda: outcome(CALM, uq.IndexRule(), years=201), "past the limit of 200"),
        (lambda: outcome(CALM, uq.IndexRule(), replicates=1), "replicates is 1"),
        (lambda: outcome(CALM, uq.IndexRule(), stresses=["crep"]), "Did you mean 'creep'"),
        (lambda: outcome(CALM, uq.Refit(advice={"percentile": 0})), "percentile is 0"),
        (lambda: uq.Refit(fitting={"grwth": "fox"}), "Did you mean 'growth'"),
        (lambda: uq.IndexRule(cap=20), "cap is 20"),
        (lambda: uq.OnEstimate(uq.ConstantEffort(0), lag=9), "lag is 9"),
        (lambda: uq.Stress(creep=2), "creep is 2"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(uq.InputError, match=message):
        call()
