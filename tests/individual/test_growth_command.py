import json

import pandas as pd
import pytest
from click.testing import CliRunner

import uq
from tests.support import ROOT
from uq.cli import main
from uq.individual import read_herd

EXAMPLE = ROOT / "data" / "herd-simulated.csv"


def rows(*more):
    return pd.DataFrame([("a", 0, 30), ("a", 1, 250), *more], columns=["animal", "age", "size"])


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (rows(("a", 1, 260)), "'a' is weighed twice at the same age"),
        (rows(("b", 1, 0)), "size of animal 'b' is 0, but it must be positive"),
        (rows(("b", 1, "heavy")), "'heavy', which is not a number"),
        (rows().iloc[:1], "no animal was weighed twice"),
        (rows().drop(columns="age"), "no column gives the age"),
    ],
)
def test_bad_weighings(frame, message):
    with pytest.raises(uq.InputError, match=message):
        read_herd(frame)


def test_gaps_and_single_weighings_are_noted():
    herd = read_herd(rows(("b", 1, 200), ("b", 2, None)))
    assert len(herd.steps) == 1
    assert "left out" in herd.notes[0] and "only once" in herd.notes[1] and "'b'" in herd.notes[1]


def test_headers_give_the_roles_and_the_unit(tmp_path):
    path = tmp_path / "trees.csv"
    path.write_text("Tree ID;Age (months);Height (m);Girth\n7;18;2,5;1\n7;6;1,5;2\n")
    herd = read_herd(path)
    assert herd.frame.to_dict("list") == {
        "animal": ["7"] * 2,
        "age": [0.5, 1.5],
        "size": [1.5, 2.5],
    }
    assert any("months and turned into years" in note for note in herd.notes)
    assert read_herd(path, columns={"size": "girth"}).frame["size"].tolist() == [2, 1]


def run(*arguments):
    return CliRunner().invoke(main, ["growth", *map(str, arguments)])


def test_the_example_runs_anywhere_with_every_analysis(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = "--curve gompertz --curve logistic --bayes --start 0.6 160 --target 400"
    options += " --price 2 --cost-per-year 400"
    result = run("herd-simulated", *options.split())
    assert result.exit_code == 0, result.output
    assert "simulated" in result.output and "best selling age" in result.output
    folder = tmp_path / "results" / "herd-simulated-growth"
    summary = json.loads((folder / "summary.json").read_text())["growth"]
    assert summary["curve"] == "gompertz"
    assert summary["posterior"]["K"]["q025"] < 630.1 < summary["posterior"]["K"]["q975"]
    assert summary["sale"]["size"]["profit"] > summary["sale"]["age"]["profit"]
    assert (folder / "report.html").read_text().count("<img") == 6


def test_days_become_years_and_names_stay_text(tmp_path):
    herd = pd.read_csv(EXAMPLE).replace("S01", "=<b>$x")
    herd.assign(day=herd.pop("age") * 365.25).to_csv(tmp_path / "days.csv", index=False)
    out = tmp_path / "out"
    result = run(tmp_path / "days.csv", "--curve", "gompertz", "--animal", "=<b>$x", "--out", out)
    assert "turned into years" in " ".join(result.output.split())
    estimate = pd.read_csv(out / "growth_parameters.csv")["estimate"][0]
    assert estimate == pytest.approx(uq.fit_growth(EXAMPLE).r, rel=1e-6)
    assert "<b>$x" not in (out / "report.html").read_text()
    assert "\n'=<b>$x" in (out / "growth_weighings.csv").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--price 2", "both --price and --cost-per-year"),
        ("--curve gompertz --animal Daisy", "no animal 'Daisy'"),
        ("--animal S01 --start 1 200", "Choose one"),
    ],
)
def test_bad_options_write_nothing(tmp_path, options, message):
    result = run(EXAMPLE, "--out", tmp_path / "out", *options.split())
    assert result.exit_code == 2 and message in result.output
    assert not (tmp_path / "out").exists()


def test_other_weights_and_ages_are_not_taken_for_the_animals():
    columns = {"Cow": "c", "Calf": "a", "Dam age": 5, "Age (mo)": [0, 6], "Weight gain": 1}
    herd = read_herd(pd.DataFrame(columns | {"Litter size": 2, "BW": [30, 150]}))
    assert herd.frame.iloc[1].tolist() == ["a", 0.5, 150]
    assert "'BW' is the size; left out: 'Cow', 'Dam age'" in herd.notes[0]


def test_the_month_of_a_date_is_not_an_age():
    frame = pd.DataFrame({"id": 1, "Year": [2001, 2002], "Month": [9, 3], "weight": [30, 150]})
    with pytest.raises(uq.InputError, match="more than one column gives the age"):
        read_herd(frame)


def test_names_that_differ_in_case_are_noted():
    assert "differ only in case" in read_herd(rows(("A", 2, 400), ("A", 3, 500))).notes[0]
