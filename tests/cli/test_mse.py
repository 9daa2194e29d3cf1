import json

import pandas as pd
import pytest

import uq
from tests.cli.support import uq_command

MODEL = """
[stock]
r = 0.4
K = 100
sigma = 0.15
x0 = 50
[fishing]
catch = 12
[mse]
years = 6
replicates = 100
"""


def run(tmp_path, extra, *options):
    (tmp_path / "m.toml").write_text(MODEL + extra)
    return uq_command("mse", tmp_path / "m.toml", "--out", tmp_path / "out", *options)


def test_the_report_opens_with_what_is_safe_and_what_that_costs(tmp_path):
    extra = """procedures = ["catch", {rule = "catch", name = "<b>Tuned</b>", tune = true}]
    stresses = [{name = "Leak", unreported = 0.5}]"""
    done = run(tmp_path, extra)
    table = pd.read_csv(tmp_path / "out" / "performance.csv", index_col=0)
    assert list(table["safe"]) == [False, True]
    cost = 1 - table["mean_catch"].iloc[1] / table["mean_catch"].iloc[0]
    assert "Safe rules: <b>Tuned</b>" in done.output
    assert f"What safety costs: {cost:.0%} of the catch" in done.output
    assert "Safe in every robustness trial: none" in done.output
    assert "<b>Tuned" not in (tmp_path / "out" / "report.html").read_text("utf-8")
    summary = json.loads((tmp_path / "out" / "summary.json").read_text("utf-8"))
    assert summary["mse"]["standard"] == {"kind": "every-year", "first_year": 1, "max_risk": 0.05}

    stock = uq.Stock(uq.Logistic(0.4, 100), 0.15, 50)
    options = {"years": 6, "replicates": 100, "implementation_sd": 0.1}
    same = uq.closed_loop(stock, {"C": uq.ConstantCatch(12)}, **options).table
    assert table["mean_catch"].iloc[0] == pytest.approx(same["mean_catch"].iloc[0])


@pytest.mark.parametrize(
    ("extra", "options", "message"),
    [
        ('procedures = ["rbb"]', [], "Did you mean 'rb'"),
        ('procedures = [{rule = "rb", sd = 0.2}]', [], "has no use for sd"),
        ('procedures = [{rule = "msy", tune = "trigger"}]', [], "give its range"),
        ("", ["--years", 500], "--years: 500 will not do"),
        ("", ["--rule", "assessment", "--quick"], "the only rule"),
    ],
)
def test_bad_settings_are_named(tmp_path, extra, options, message):
    done = run(tmp_path, extra, *options)
    assert done.exit_code == 2
    assert message in done.output


def test_a_trial_shows_itself():
    stock = uq.Stock(uq.Logistic(0.4, 100), 0.15, 50)
    rules = {"<F>": uq.ConstantEffort(0.3)}
    trial = uq.closed_loop(stock, rules, years=3, replicates=20, stresses=["creep"])
    assert "&lt;F&gt;" in trial._repr_html_()
    point = next(line for line in trial.plot().lines if line.get_label() == "<F>")
    assert list(point.get_xydata()[0]) == list(
        trial.table.loc["<F>", ["judged_risk", "mean_catch"]]
    )
    assert list(trial.plot(kind="catch").lines[0].get_ydata()) == list(
        trial.by_year["catch_median"]
    )
    assert trial.plot(kind="robustness").get_yticklabels()[0].get_text() == "<F>"
