"""What a newcomer meets: the help, the examples in the wrong command, and the first answers."""

import warnings

import pandas as pd
import pytest

import uq
from tests.cli.support import uq_command
from uq.study.batch.stocks import find_stocks
from uq.study.risk import analysis as risk

STOCK = """
[stock]
r = 0.5
K = 100
sigma = 0.25
x0 = 60
[levels]
limit = "0.5 x0"
[risk]
years = 2
horizons = [2]
multiples = []
"""


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def said(done):
    return " ".join(done.output.split())


def test_no_summary_of_a_command_is_cut_short():
    assert "..." not in uq_command("--help").output.partition("Commands:")[2]


@pytest.mark.parametrize("command", ["batch", "growth"])
def test_the_help_offers_no_option_that_is_refused(command):
    assert "--stock " not in uq_command(command, "--help").output


@pytest.mark.parametrize(
    ("arguments", "fix"),
    [
        ("assess herd-simulated", "Run `uq growth herd-simulated`"),
        ("batch herd-simulated", "Run `uq growth herd-simulated`"),
        ("batch halibut", "Try `uq risk halibut`"),
        ("growth albacore", "try `uq growth herd-simulated`"),
        ("assess redfish albacore", "from redfish, albacore. Give one"),
        ("policy halibut --max-risk 5", "Error: --max-risk: 5.0 will not do"),
        ("risk halibut --horizon -3", "Error: --horizon: -3.0 will not do"),
        ("calibrate albacore --column catch=Landings", "Landings"),
    ],
)
def test_a_command_that_makes_no_sense_gets_one_error_with_its_fix(arguments, fix):
    done = uq_command(*arguments.split())
    assert (done.exit_code, done.stderr.count("Error:")) == (2, 1)
    assert fix in done.stderr


def test_a_bad_key_in_a_model_file_is_not_blamed_on_an_option(tmp_path):
    (tmp_path / "model.toml").write_text(STOCK + "[policy]\nmax_risk = 5")
    assert "model.toml, [policy] max_risk: 5" in uq_command("policy", "model.toml").stderr


def test_a_batch_takes_examples_but_not_the_results_of_an_assessment(tmp_path):
    assert [each.name for each in find_stocks(["redfish", "albacore"], {})] == [
        "albacore",
        "redfish",
    ]
    (tmp_path / "posterior.nc").touch()
    with pytest.raises(uq.InputError, match="holds the results of an assessment"):
        find_stocks([tmp_path], {})


def test_a_batch_says_why_a_stock_was_skipped(tmp_path):
    (tmp_path / "tiny.csv").write_text("year,catch,index\n2001,5,3\n2002,5,4")
    assert "tiny (skipped): The series in tiny.csv is too short" in said(
        uq_command("batch", "tiny.csv")
    )


def test_init_writes_the_herd_for_the_growth_command():
    assert "uq growth herd-simulated.csv" in uq_command("init", "herd-simulated").output
    assert list(pd.read_csv("herd-simulated.csv")) == ["animal", "age", "size"]


def test_warnings_of_the_solvers_reach_the_terminal(tmp_path, monkeypatch):
    def rough(subject, analyse=risk.analyse_risk):
        for text in ("The mean is rough.", "The tail is rough.", "The mean is rough."):
            warnings.warn(text, uq.AccuracyWarning, stacklevel=1)
        return analyse(subject, brief=True)

    monkeypatch.setattr(risk, "analyse_risk", rough)
    (tmp_path / "model.toml").write_text(STOCK)
    shown = said(uq_command("risk", "model.toml", "--effort", 0.2, "--out", "out"))
    assert "Warning: The mean is rough. The report lists 1 more." in shown
    assert "At an F of 0.20, the chance of ever falling below the limit (50% of the" in shown
    assert "The tail is rough." in (tmp_path / "out" / "report.html").read_text("utf-8")


@pytest.mark.parametrize(("effort", "fate"), [(0.25, "settles at 50.0"), (0.6, "dies out")])
def test_exact_parameters_are_said_to_have_no_density(tmp_path, effort, fate):
    (tmp_path / "model.toml").write_text(f"{STOCK}[fishing]\neffort = {effort}")
    shown = said(uq_command("density", "model.toml"))
    assert f"the stock {fate} under this harvest" in shown
    assert "No input is random" in shown
