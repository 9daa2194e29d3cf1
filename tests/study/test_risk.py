import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import uq
from tests.support import ROOT
from uq.cli import main
from uq.report.sections.risk import risk_headline, risk_sections
from uq.study.config.modelfile import check_tables
from uq.study.risk.analysis import analyse_risk
from uq.study.risk.draws import for_risks
from uq.study.risk.scenarios import Scenario
from uq.study.subject.subject import Subject

STOCK = {"r": 0.5, "K": 100, "sigma": 0.25, "x0": 60}
QUICK = {"years": 5, "multiples": []}


def analysed(brief=True, **tables):
    subject = Subject("test", check_tables({"stock": STOCK, "risk": QUICK} | tables, "test"))
    return analyse_risk(subject, brief=brief), subject


def test_the_halibut_example_gives_the_reference_values(tmp_path):
    result = CliRunner().invoke(main, ["risk", "halibut", "--out", str(tmp_path / "out")])
    assert result.exit_code == 0, result.output
    current = json.loads((tmp_path / "out" / "summary.json").read_text())["risk"]["current"]
    assert current["limit_50"] == pytest.approx(0.420515, abs=1e-4)
    assert current["extinction_100"] / 2.2021e-9 == pytest.approx(1, rel=0.02)
    times = pd.read_csv(tmp_path / "out" / "risk_passage.csv")
    assert times["mean"].tolist() == pytest.approx([89.6103849, 4.09014888e10, 2.01236671], 1e-5)


def test_the_allee_example_takes_options(tmp_path):
    options = [
        "--limit",
        "0.1 K",
        "--horizon",
        "50",
        "--years",
        "3",
        "--out",
        str(tmp_path / "out"),
    ]
    assert CliRunner().invoke(main, ["risk", "halibut-allee", *options]).exit_code == 0
    table = pd.read_csv(tmp_path / "out" / "risk_scenarios.csv", index_col="scenario")
    assert table.loc["Current F", "limit_50"] == pytest.approx(0.0066748, abs=1e-4)


@pytest.mark.parametrize("options", [["--horizon", "-1"], ["--effort", "1", "--catch", "1"]])
def test_bad_options_exit_with_two(options, tmp_path):
    arguments = ["risk", "halibut", "--out", str(tmp_path / "out"), *options]
    assert CliRunner().invoke(main, arguments).exit_code == 2


def test_a_posterior_gets_every_scenario_and_a_larger_sigma_on_request():
    fit = uq.fit(uq.read_series(ROOT / "data" / "redfish.csv"), productivity="constant")
    subject = Subject(
        "redfish", check_tables({"risk": {"draws": 100, "larger_sigma": 0.15}}, "test"), fit=fit
    )
    findings = analyse_risk(subject, brief=True)
    table = findings.tables["risk_scenarios"].set_index("scenario")
    noisier = findings.tables["risk_scenarios_larger_sigma"].set_index("scenario")
    assert noisier.index.tolist() == ["No fishing", "Current F", "Current catch", "Fmsy"]
    assert len(table) == 10
    assert table.loc["Current catch", "mean_catch"] == pytest.approx(fit.current_catch, rel=0.01)
    assert (noisier["limit_100"] > table["limit_100"][noisier.index]).all()
    assert len(risk_headline(findings, subject)[0].split()) < 35
    fan = findings.tables["risk_forecast"]
    assert fan["year"].is_monotonic_increasing
    now = fan["median"][fan["forecast"]].iloc[0]
    assert now == pytest.approx(np.median(fit.b_over_bmsy[:, -1]), rel=0.01)
    flat, drawn = risk_sections(findings, subject)[1].blocks[:2]
    assert "below 0.1%" in flat and "larger sigma" in drawn.caption
    blocks = risk_sections(findings, subject)[1].blocks
    for block in (each for each in blocks if "by horizon" in getattr(each, "caption", "")):
        assert len(block.frame) < 5 and "limit_10" not in block.columns


def test_a_few_chosen_draws_have_the_risks_of_them_all():
    subject = Subject(
        "albacore", fit=uq.fit(ROOT / "data" / "albacore.csv", draws=250, min_ess=400)
    )
    errors = []
    each = Scenario("", subject, subject.stock, subject.policy, main=False).within("limit", 20)
    for seed in range(6):
        kept = for_risks(replace(subject, model=check_tables({"seed": seed}, "")), brief=True).kept
        errors.append(each[kept].mean() - each.mean())
    assert len(kept) == 128
    assert np.sqrt(np.mean(np.square(errors))) < 0.4 * each.std() / np.sqrt(128)


def test_criterion_e_lengthens_with_the_generation_time():
    findings, subject = analysed(fishing={"effort": 0.6}, risk=QUICK | {"generation_time": 6})
    table = findings.tables["risk_criterion_e"]
    exact = uq.first_passage(subject.stock, subject.policy, lower=1).cdf([18, 30, 100])
    assert table["risk"].tolist() == pytest.approx(exact, abs=2e-4)
    assert table["met"].tolist() == (exact >= [0.5, 0.2, 0.1]).tolist()


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({}, "With no fishing"),
        ({"fishing": {"catch": [20, 5]}}, "Under the stated fishing"),
        ({"stock": STOCK | {"x0": 5}, "fishing": {"effort": 0.8}}, "below its limit already"),
        (
            {
                "stock": STOCK | {"r": {"distribution": "uniform", "low": 0.1, "high": 0.8}},
                "fishing": {"effort": 0.2},
                "draws": 16,
            },
            "At the current F",
        ),
    ],
)
def test_every_kind_of_model_file_is_reported_in_full(tables, words):
    findings, subject = analysed(brief=False, **tables)
    assert words in risk_headline(findings, subject)[0]
    assert len(risk_sections(findings, subject)) == 3
    for table in findings.tables.values():
        assert not np.isnan(table.select_dtypes("number")).any(axis=None)


def test_passage_times_under_a_schedule_are_solved_once_at_the_medians():
    uncertain = STOCK | {"r": {"distribution": "uniform", "low": 0.3, "high": 0.7}}
    findings, subject = analysed(False, stock=uncertain, fishing={"catch": [20, 15]}, draws=16)
    limit = findings.tables["risk_passage"].iloc[0]
    exact = uq.first_passage(subject.stock.median(), subject.policy, lower=limit["size"])
    assert limit["mean"] == pytest.approx(exact.mean(), rel=0.01)
    assert "at its median" in risk_sections(findings, subject)[2].blocks[0].caption


def test_levels_in_the_wrong_order_get_a_warning():
    with pytest.warns(uq.DataWarning, match=r"\(0.3 K\) is above the limit \(2\)"):
        analysed(levels={"limit": 2, "extinction": "0.3 K"})
