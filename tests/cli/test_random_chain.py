"""The random-parameter logistic through the commands: calibration, then risk and policy."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import uq
from tests.support import ROOT
from uq.cli import main
from uq.study import open_subject, with_stock
from uq.study.advice.unfitted import advise_unfitted
from uq.study.policy.catch_options import tabulate_catches
from uq.study.sensitivity import analyse_sensitivity
from uq.study.sensitivity.question import with_studied_model

REDFISH = ROOT / "data" / "redfish.csv"
SMALL = {"risk": {"draws": 16, "horizons": [10], "years": 10}, "policy": {"draws": 8}}
STATED = """
[density]
p0 = 50
r = { distribution = "max-entropy", low = 0.1, high = 0.6, mean = 0.3 }
K = 100
"""


def run(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)))
    return result.exit_code, " ".join(result.output.split())


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("chain")
    (folder / "model.toml").write_text('title = "Mine"\n[risk]\ndraws = 16\nhorizons = [10]')
    options = "--calibrate", "bayes", "--autocorrelated", "--out", folder / "out"
    code, output = run("density", REDFISH, folder / "model.toml", *options)
    assert code == 0, output
    assert "had no use here for [risk]" in output
    return folder / "out"


def test_stability_is_given_at_todays_rate_and_against_the_rate(calibrated):
    found, model = summary(calibrated)["density"], uq.load(calibrated)
    assert [found["current_rate"], found["harvest_rate"]] == pytest.approx([0.02466] * 2, rel=1e-3)
    assert found["safe_rate"] == pytest.approx(np.quantile(model.r, 0.05), rel=1e-3)
    settled = model.K * (1 - found["current_rate"] / model.r)
    assert found["equilibrium"]["median"] == pytest.approx(np.median(settled), rel=1e-3)
    table = pd.read_csv(calibrated / "density_stability.csv")
    exact = [np.mean(model.r > rate) for rate in table["rate"]]
    assert list(table["stability_probability"]) == pytest.approx(exact, abs=1e-3)


def test_a_saved_calibration_takes_another_future_harvest(calibrated, tmp_path):
    assert run("density", calibrated, "--future-harvest", 0.2, "--out", tmp_path)[0] == 0
    stable = summary(tmp_path)["density"]["stability_probability"]
    assert stable == pytest.approx(np.mean(uq.load(calibrated).r > 0.2))
    assert with_stock(open_subject(tmp_path)).policy.effort == pytest.approx(0.2)


def test_a_saved_calibration_is_not_redone_in_silence(calibrated, tmp_path):
    code, output = run("density", calibrated, "--calibrate", "mean", "--out", tmp_path)
    assert (code, "calibrated already" in output) == (2, True)
    with pytest.warns(uq.DataWarning, match="until changed nothing"):
        open_subject(calibrated, {"density": {"until": 2010}})


def test_a_folder_a_file_and_an_object_give_one_stock(calibrated):
    model = uq.load(calibrated)
    for source in (calibrated, calibrated / "posterior.nc", model):
        subject = with_stock(open_subject(source))
        np.testing.assert_array_equal(subject.stock.sigma, model.stock.sigma)
        np.testing.assert_array_equal(subject.policy.effort, model.current_f)
        assert subject.current_catch.catch == 31.201


def test_a_stated_model_keeps_its_inputs_and_gets_its_noise_from_the_series():
    subject = with_stock(open_subject("redfish-random"))
    assert subject.fit is None
    assert subject.stock.year == 2018
    assert (subject.stock.growth.K.min(), subject.stock.growth.K.max()) == pytest.approx(
        (1338.52, 1762.92), rel=1e-3
    )
    assert np.median(subject.stock.x0) == pytest.approx(1277, rel=0.01)
    assert "net of such catches" in subject.given.notes[0]


def test_a_stated_model_with_no_series_needs_a_sigma(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text(STATED)
    code, output = run("risk", path, "--out", tmp_path / "out")
    assert (code, "give sigma in [density]" in output) == (2, True)
    harvest = "[[density.harvest]]\nstart = 3\nintensity = 0.1\n[priors]\nr = [0.1, 0.3]"
    path.write_text(f"{STATED}sigma = 0.1\n{harvest}\n[risk]\ndraws = 16")
    code, output = run("risk", path, "--out", tmp_path / "out")
    assert "random parameters, as stated, with σ = 0.1" in output
    assert "had no use here for [priors]" in output
    assert summary(tmp_path / "out")["risk"]["current"]["f_now"] == pytest.approx(0.1)


def test_a_stock_is_assessed_without_a_fit(tmp_path):
    stock = uq.Stock(uq.Logistic([0.3, 0.4, 0.5], 100), 0.1, 75)
    assessment = uq.assess(stock, settings=SMALL | {"fishing": {"effort": 0.1}})
    uq.write_report(assessment, tmp_path)
    found = summary(tmp_path)
    assert found["status"]["b_over_bmsy"]["median"] == pytest.approx(1.5)
    assert found["status"]["f_over_fmsy"]["median"] == pytest.approx(0.5)
    assert found["advice"]["basis"] == "msy-rule"
    assert {"risk", "policy", "density"} <= found.keys()


def test_what_is_no_model_is_refused_by_name():
    with pytest.raises(uq.InputError, match="Cannot analyse 3"):
        uq.assess(3)


@pytest.mark.slow
def test_the_risk_is_that_of_the_calibrations_stock(calibrated, tmp_path):
    code, output = run("risk", calibrated, "--limit", 1000, "--out", tmp_path)
    assert (code, output.count("Mine"), "error estimated" in output) == (0, 1, True)
    model = uq.load(calibrated)
    policy = uq.ConstantEffort(model.current_f)
    paths = uq.simulate(model.stock, policy, 10, paths=1, seed=1, every=0.25)
    found = pd.read_csv(tmp_path / "risk_curves.csv").query("scenario == 'Current F'")
    assert found["limit"].iloc[-1] == pytest.approx(np.mean(paths.size.min(-1) < 1000), abs=0.12)


@pytest.mark.slow
def test_a_calibration_is_assessed_and_saved_again(calibrated, tmp_path):
    settings = SMALL | {"sensitivity": {"horizon": 5}, "levels": {"limit": 1000}}
    assessment = uq.assess(uq.load(calibrated), settings=settings)
    assert list(assessment.left_out) == ["checks"]
    assert assessment.advice.catch > assessment.advice.last_catch == 31.201
    shares = assessment.sensitivity.shares.by_output["limit_probability"]
    assert shares.leader == "anomaly_sd"
    assert {"anomaly_years", "anomaly_start"} < shares.shares.keys()
    assert "random parameters" in uq.write_report(assessment, tmp_path).to_html()
    assert uq.load(tmp_path).method == "bayes"


def test_sensitivity_turns_to_the_noisy_stock_when_an_output_needs_it(tmp_path):
    (tmp_path / "model.toml").write_text(f"{STATED}sigma = 0.3")

    def studied(output):
        settings = {"sensitivity": {"outputs": [output]}, "levels": {"limit": 30}}
        return with_studied_model(open_subject(tmp_path / "model.toml", settings))

    assert studied("msy").given is None
    found = analyse_sensitivity(studied("limit_probability").thinned(200), brief=True)
    assert found.shares.by_output["limit_probability"].shares["r"] > 0.4


def test_a_calibration_advises_for_the_year_that_a_fit_would_beside_the_last_catch(calibrated):
    ices = tabulate_catches(with_stock(open_subject(calibrated))).ices
    assert (ices.year, ices.last_catch) == (2019, 31.201)
    assert ices.largest_catch == pd.read_csv(REDFISH)["catch"].max()


def test_a_calibration_names_a_doubtful_value_and_gives_no_advice(tmp_path):
    table = pd.read_csv(REDFISH)
    table.loc[10, "biomass"] *= 10
    table.to_csv(tmp_path / "slip.csv", index=False)
    run("density", tmp_path / "slip.csv", "--calibrate", "bayes", "--out", tmp_path / "out")
    assert "in 2002, about 10 times" in (tmp_path / "out" / "report.html").read_text("utf-8")
    advice = advise_unfitted(with_stock(open_subject(tmp_path / "out")), None)
    assert "doubtful value" in advice.rule


def test_a_calibration_to_a_decline_says_that_its_risks_may_be_too_low(calibrated):
    falling = pd.DataFrame({"year": range(2000, 2015), "count": np.geomspace(900, 400, 15) // 1})
    notes = with_stock(open_subject(uq.calibrate_bayes(falling))).given.notes
    assert "uq viability" in notes[-1]
    assert not with_stock(open_subject(calibrated)).given.notes
