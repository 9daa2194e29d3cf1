import json
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

import uq
from tests.support import ROOT, reference
from uq.cli import main
from uq.report.page import Page
from uq.report.sections.sensitivity import sensitivity_headline, sensitivity_sections
from uq.study import open_subject, with_stock
from uq.study.sensitivity import analyse_sensitivity, log_priors
from uq.study.sensitivity.results import OutputShares, Sensitivity, Shares

UNCERTAIN = """
draws = 128
[stock]
r = { distribution = "uniform", low = 0.2, high = 0.4 }
K = { distribution = "uniform", low = 500, high = 1500 }
sigma = 0.2
[fishing]
effort = 0.15
[sensitivity]
outputs = ["msy", "margin"]
"""


@pytest.fixture(scope="module")
def albacore():
    return with_stock(open_subject("albacore", {"fit": {"productivity": "constant"}}))


@pytest.fixture
def model_file(tmp_path):
    def write(text):
        path = tmp_path / "model.toml"
        path.write_text(text)
        return path

    return write


def run(*arguments):
    return CliRunner().invoke(main, ["sensitivity", *map(str, arguments)])


def test_the_command_on_uncertain_inputs(model_file, tmp_path):
    result = run(model_file(UNCERTAIN), "--out", tmp_path / "out")
    assert "MSY comes most from K" in result.output
    shares = pd.read_csv(tmp_path / "out" / "sensitivity_shares.csv", index_col=[0, 1])
    assert shares["first_order"].tolist() == pytest.approx([0.3, 0.675, 1, 0], abs=1e-4)
    shown = pd.read_csv(tmp_path / "out" / "sensitivity_driver.csv")
    assert np.ptp(shown["K"]) > 950
    learning = json.loads((tmp_path / "out" / "summary.json").read_text())["sensitivity"][
        "learning"
    ]
    # Averaging over a 24 by 24 grid of r and K, with no regression, gives 0.08 and 4.37.
    assert learning["values"] == pytest.approx({"r": 0.08, "K": 4.37}, abs=0.4)


def test_the_command_on_known_inputs_moves_them_one_at_a_time(tmp_path):
    result = run("halibut", "--output", "log_msy", "--output", "margin", "--out", tmp_path / "out")
    assert "strongest lever on MSY is r, with an elasticity of 1.0" in result.output
    table = pd.read_csv(tmp_path / "out" / "sensitivity_changes.csv", index_col=[0, 1])
    assert table.loc[("margin", "r"), "swing"] == pytest.approx(0.71 / 2)
    assert not (tmp_path / "out" / "sensitivity_shares.csv").exists()


def test_the_random_redfish_meets_the_reference_at_its_last_time():
    findings = analyse_sensitivity(open_subject("redfish-random"))
    exact = reference("sobol_indices").query("inputs == 'redfish'")["total"]
    last = findings.tables["sensitivity_over_time"].query("time == 2018")
    np.testing.assert_allclose(last["total"], exact, atol=1e-3)


def test_a_posterior_gets_shapley_effects_and_never_sobol_indices(albacore):
    findings = analyse_sensitivity(albacore, brief=True)
    shares = findings.tables["sensitivity_shares"].set_index("input")
    assert "total" not in shares
    assert shares["shapley"].sum() == pytest.approx(1)
    assert shares["shapley"].idxmax() == "final_depletion"
    answer = sensitivity_headline(findings, albacore)
    assert len(answer[0].split()) < 35
    page = Page("", "", answer, sensitivity_sections(findings, albacore))
    assert "What drives the risk" in page.to_html()


def test_an_anomalys_parameters_are_inputs():
    r, sigma, sd, years, start, horizon = 0.4, 0.1, 0.1, 5.0, 0.2, 3.0
    stock = uq.Stock(uq.Gompertz(r, 1), sigma, 1, anomaly=uq.Anomaly(sd, years, start))
    size = uq.named_output("size", stock, horizon=horizon)
    # ln X is linear in the anomaly, so its start multiplies the mean size by a known factor.
    reach = (np.exp(-horizon / years) - np.exp(-r * horizon)) / (r - 1 / years)
    assert size(anomaly_start=0.3) / size() == pytest.approx(np.exp(0.1 * reach), rel=2e-3)
    assert size(anomaly_sd=0.2) > size() > size(anomaly_years=1.0)


def test_an_uncertain_anomaly_gets_its_share():
    rng = np.random.default_rng(1)
    anomaly = uq.Anomaly(rng.uniform(0.02, 0.04, 300), 8, rng.normal(0, 0.15, 300))
    stock = uq.Stock(uq.Logistic(0.3, rng.uniform(98, 102, 300)), 0.05, 80, anomaly=anomaly)
    subject = open_subject(stock, {"sensitivity": {"outputs": ["size"], "horizon": 5}})
    shares = analyse_sensitivity(subject, brief=True).shares.by_output["size"].shares
    assert shares["anomaly_start"] > 0.9
    assert "anomaly_sd" in shares


@dataclass(frozen=True)
class Smith(uq.Growth):
    c: float

    def rate(self, x):
        return self.r * (self.K - x) / (self.K + self.c * x)


def test_a_users_own_parameter_gets_a_share():
    priors = {"c": stats.lognorm(1.0), "r": 0.3}
    fit = uq.fit(
        uq.read_series(ROOT / "data" / "albacore.csv"),
        growth=Smith,
        priors=priors,
        productivity="constant",
    )
    subject = open_subject(fit, {"sensitivity": {"outputs": ["msy"]}})
    shares = analyse_sensitivity(subject, brief=True).shares.by_output["msy"].shares
    assert shares["c"] > 2 * shares["sigma"]


def test_a_negligible_risk_is_called_so(albacore):
    settings = {"fishing": {"effort": 0}, "levels": {"limit": "1e-6 K"}}
    subject = replace(albacore, model=open_subject("albacore", settings).model).thinned(400)
    findings = analyse_sensitivity(subject, brief=True)
    assert "below one in a million" in sensitivity_headline(findings, subject)[0]


def test_a_negligible_risk_gives_way_to_the_mean_time_even_if_that_overflows(model_file):
    text = """
    draws = 128
    [stock]
    r = { distribution = "uniform", low = 0.29, high = 0.31 }
    K = 100
    sigma = { distribution = "uniform", low = 0.028, high = 0.08 }
    [fishing]
    effort = 0
    """
    subject = with_stock(open_subject(model_file(text)))
    overflowing = np.isinf(uq.first_passage(subject.stock, subject.policy, lower=15).mean())
    assert 0 < overflowing.mean() < 0.05
    summary = analyse_sensitivity(subject, brief=True).summary
    assert "below one in a million" in summary["undefined"]["limit_probability"]
    assert summary["shares"]["log_passage_time"]["shares"]["sigma"] > 0.99


def test_a_map_holds_the_other_inputs_at_their_values(model_file):
    text = "[stock]\nr = 0.4\nK = 100\nsigma = 0.2\n[fishing]\neffort = 0.1"
    keys = {"outputs": ["equilibrium"], "map": {"K": [50, 200], "effort": [0, 0.3]}}
    subject = open_subject(model_file(text), {"sensitivity": keys})
    table = analyse_sensitivity(subject).tables["sensitivity_map"]
    exact = table["K"] * (1 - (table["effort"] + 0.2**2 / 2) / 0.4)
    np.testing.assert_allclose(table["equilibrium"], exact, rtol=1e-4)


def test_power_scaling_sees_a_lognormal_prior_as_a_normal_in_logs(albacore):
    fit = albacore.fit
    exact = stats.norm(*fit.priors["r"].lognormal).logpdf(np.log(fit.draws["r"]))
    np.testing.assert_allclose(log_priors(fit)["r"], exact, atol=1e-12)


def test_a_strong_allee_threshold_stays_below_the_capacity(model_file):
    text = '[stock]\ngrowth = "allee"\nr = 0.5\nK = 100\nA = 85\nsigma = 0.2'
    subject = open_subject(model_file(text), {"sensitivity": {"outputs": ["msy"]}})
    table = analyse_sensitivity(subject).tables["sensitivity_changes"].set_index("input")
    assert table.loc["A", "high"] == table.loc["K", "low"] == 92.5


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"outputs": ["mys"]}, "Did you mean 'msy'"),
        ({"ranges": {"sigam": [0.1, 0.3]}}, "Did you mean 'sigma'"),
        ({"map": {"r": [0.1, 0.3]}}, "two inputs"),
    ],
)
def test_bad_keys(keys, message):
    with pytest.raises(uq.InputError, match=message):
        analyse_sensitivity(open_subject("halibut", {"sensitivity": keys}))


@pytest.mark.parametrize("problems", [[], ["Too few draws."]])
def test_the_headline_says_when_shares_are_rough(problems):
    by_output, none = {"log_msy": OutputShares("r", {"r": 0.8, "K": 0.2}, problems)}, pd.DataFrame()
    shares = Shares(table=none, driver=none, measure="total", draws=9, by_output=by_output)
    findings = Sensitivity(horizon=20, outputs=["log_msy"], shares=shares)
    (line,) = sensitivity_headline(findings, open_subject("halibut"))
    assert line.startswith("Uncertainty in MSY (in logs) comes most from r (80%).")
    assert ("rough" in line) == bool(problems)
