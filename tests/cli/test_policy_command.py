import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import uq
from tests.harvest.scenarios import ROWS
from tests.inference.made_up import made_up_fit
from uq.cli import main
from uq.harvest import appraise
from uq.report.sections.policy import policy_answer, policy_headline
from uq.study import open_subject, with_stock
from uq.study.policy.analysis import analyse_policy
from uq.study.policy.draws import representative_draws

STOCK = "[stock]\nK = 100\nsigma = 0.2\n"
QUICK = '[policy]\nhorizon = 10\nperiods = []\nfamilies = ["effort"]\ndraws = 50\n'


def run(folder, *arguments, model=None):
    if model:
        (folder / "model.toml").write_text(model)
        arguments = (str(folder / "model.toml"), *arguments)
    return CliRunner().invoke(main, ["policy", *arguments, "--out", str(folder / "out")])


def summary(folder):
    return json.loads((folder / "out" / "summary.json").read_text())["policy"]


def test_the_shrimp_example_gives_the_published_scenarios(tmp_path):
    result = run(tmp_path, "shrimp")
    assert result.exit_code == 0, result.output
    table = pd.read_csv(tmp_path / "out" / "policy_scenarios.csv")
    expected = ROWS.loc["shrimp " + table["scenario"].replace("Base", "S0")]
    for name in ("optimal", "constant"):
        assert list(table[f"{name}_discounted"]) == pytest.approx(
            list(expected[f"{name}_value"]), rel=5e-4
        )
    assert (tmp_path / "out" / "report.html").read_text().count("<img") == 3


def test_uncertain_inputs_without_prices_are_advised_on_yield(tmp_path):
    model = STOCK + 'r = { distribution = "uniform", low = 0.2, high = 0.6 }\nx0 = 40\n' + QUICK
    result = run(tmp_path, "--scenario", "sigma=0.3, r=0.5", "--interim-catch", "5", model=model)
    assert result.exit_code == 0, result.output
    found = summary(tmp_path)
    best = found["advice"]["best"]
    assert best["risk"] <= 0.05 and best["value"] == best["catch"]
    assert best["value_of_information"] > 0
    assert (found["ices"]["year"], found["ices"]["interim_catch"]) == (2, 5)


def test_a_depleted_stock_is_told_to_rebuild(tmp_path):
    result = run(tmp_path, model=STOCK + "r = 0.4\nx0 = 3\n" + QUICK)
    assert result.exit_code == 0, result.output
    assert "No rule keeps" in " ".join(result.output.split())
    assert summary(tmp_path)["advice"]["rebuilding_time"] > 3
    assert summary(tmp_path)["ices"]["catch"] == 0


@pytest.mark.parametrize(
    ("scenario", "message"),
    [("sigma", "names and numbers"), ("sgma=1", "Did you mean 'sigma'"), ("A=1", "does not have")],
)
def test_a_bad_scenario_is_refused(tmp_path, scenario, message):
    result = run(tmp_path, "halibut", "--scenario", scenario)
    assert result.exit_code == 2
    assert message in " ".join(result.output.split())


def test_a_few_draws_stand_in_for_many():
    r, K = np.random.default_rng(1).lognormal([[-1], [4]], [[0.4], [0.5]], (2, 1500))
    stock, policies = uq.Stock(uq.Logistic(r, K), 0.15, K / 2), [uq.ConstantEffort(0.17)]
    kept = representative_draws(stock, 0.15 * K, 20, 100, seed=1)
    few, many = (appraise(each, policies, horizon=20) for each in (stock.take(kept), stock))
    assert few.risk == pytest.approx(many.risk, abs=0.01)
    assert few.expected == pytest.approx(many.expected, rel=0.02)


def test_scenarios_give_the_same_table_on_workers(tmp_path):
    arguments = "policy", "shrimp", "--horizon", "3", "--scenario", "sigma=0.4"
    for name, extra in (("here", ()), ("there", ("--workers", "1"))):
        done = CliRunner().invoke(main, [*arguments, *extra, "--out", str(tmp_path / name)])
        assert done.exit_code == 0, done.output
    here, there = (pd.read_csv(tmp_path / n / "policy_scenarios.csv") for n in ("here", "there"))
    pd.testing.assert_frame_equal(here, there)


def test_the_options_of_the_ices_rule_reach_the_advice_and_the_table(tmp_path):
    model = "[stock]\nr = 0.4\nK = 100\nsigma = 0.05\nx0 = 50\n" + QUICK
    options = "--interim-f 0.2 --interim-f 0.1 --cap 0.3 --cap 0.2 --last-advice 5 --catch-option 7"
    result = run(tmp_path, *options.split(), model=model)
    assert result.exit_code == 0, result.output
    ices = summary(tmp_path)["ices"]
    assert (ices["year"], ices["catch"], ices["capped"]) == (3, pytest.approx(6), True)
    table = pd.read_csv(tmp_path / "out" / "policy_catch_table.csv")
    assert table["f"][:2].tolist() == pytest.approx([0.2, 0.1], rel=0.01)
    assert table["scenario"].iloc[-1] == "Catch = 7"
    assert "The cap on change sets" in " ".join(result.output.split())


@pytest.mark.parametrize("allowed", [0.01, 1])
def test_the_safeguard_keeps_to_the_model_files_limit(tmp_path, allowed):
    model = "[stock]\nr = 0.4\nK = 100\nsigma = 0.15\nx0 = 50\n[levels]\nlimit = 35\n" + QUICK
    result = run(tmp_path, "--safeguard", str(allowed), model=model)
    assert result.exit_code == 0, result.output
    stock = uq.Stock(uq.Logistic(0.4, 100), 0.15, 50)
    expected, ices = uq.ices_advice(stock, limit=35, safeguard=allowed), summary(tmp_path)["ices"]
    assert ices["catch"] == pytest.approx(expected.rule_catch, rel=0.02)
    assert (ices.get("safeguard") or ices)["catch"] == pytest.approx(expected.catch, rel=0.02)
    assert ("The safeguard allows 1," in " ".join(result.output.split())) == (allowed < 1)


def test_where_bad_years_alone_break_the_limit_the_rules_add_no_more_than_it(tmp_path):
    model = "[stock]\nr = 0.3\nK = 100\nsigma = 0.02\nanomaly_sd = 0.35\nanomaly_years = 5\n"
    (tmp_path / "model.toml").write_text(model + '[policy]\nfamilies = ["effort"]\n')
    subject = with_stock(open_subject(tmp_path / "model.toml"))
    result = analyse_policy(subject, brief=True)
    search, natural = result.search, uq.stationary(subject.stock).cdf(15)
    assert search.advice.best is None
    assert search.natural_risk == pytest.approx(natural, abs=0.003)
    assert search.fallback.best.risk == pytest.approx(natural + 0.05, abs=0.005)
    assert "runs of bad years" in policy_headline(result, subject)[1].text
    assert "policy_fallback" in result.tables


def test_a_rise_past_the_record_is_pointed_out():
    quick = {"fit": {"draws": 500}, "policy": {"families": ["effort"], "horizon": 5}}
    subject = with_stock(open_subject("redfish", quick))
    result = analyse_policy(subject, brief=True)
    ices, sentence = result.options.ices, policy_headline(result, subject)[0]
    assert f"a rise of {ices.catch / 31.201 - 1:.0%}" in sentence
    assert "above the largest catch on record" in sentence


def test_policy_says_where_an_assessment_would_advise_otherwise():
    unsound = made_up_fit(uq.read_series("data/albacore.csv"))
    subject = open_subject(unsound, {"policy": {"draws": 8, "horizon": 5, "sustainable": False}})
    note = policy_answer(analyse_policy(subject, brief=True), subject)[1]
    assert f"advises {uq.index_advice(unsound.series).catch:.3g}" in note.text
