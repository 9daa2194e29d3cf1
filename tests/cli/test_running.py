import json
import os

import pandas as pd
import pytest

import uq
from tests.cli.support import uq_command
from tests.support import ROOT
from uq.study import open_subject, with_stock

ALBACORE = pd.read_csv(ROOT / "data" / "albacore.csv")
MODEL = """
[data]
files = ["cod.csv"]
[fit]
dynamics = "annual"
draws = 250
min_ess = 200
[priors]
r = { distribution = "lognormal", median = 0.3, log_sd = 0.5 }
K = [100, 600]
depletion = 1
[risk]
draws = 10
multiples = [1]
"""


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    ALBACORE.rename(columns={"index": "ssb"}).to_csv(folder / "cod.csv", index=False)
    (folder / "model.toml").write_text(MODEL)
    return folder / "model.toml"


@pytest.fixture(scope="module")
def saved(model):
    with pytest.warns(uq.DataWarning):
        fit = with_stock(open_subject(model)).fit
    fit.save(model.parent / "cod" / "posterior.nc")
    return model.parent / "cod"


def test_the_caveats_of_a_fit_are_told_once_in_the_terminal_and_in_the_report(model, tmp_path):
    done = uq_command("risk", model, "--out", tmp_path)
    warning, *notes = json.loads((tmp_path / "summary.json").read_text("utf-8"))["notes"]
    (annual,) = (note for note in notes if note.startswith("The dynamics are annual"))
    shown, html = " ".join(done.output.split()), (tmp_path / "report.html").read_text("utf-8")
    for sentence in (warning, annual):
        assert shown.count(sentence) == 1
        assert html.count(sentence[-40:]) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--growth", "fox"], "with growth logistic, and gompertz is asked for"),
        (["--dynamics", "continuous"], "with dynamics annual, and continuous is asked for"),
        (["--decimal", "comma"], "Leave out the choice of decimal"),
        (["halibut"], "states a stock in [stock]"),
    ],
)
def test_options_at_odds_with_a_saved_fit_are_refused(saved, tmp_path, options, message):
    done = uq_command("assess", saved, *options, "--out", tmp_path / "out")
    assert done.exit_code == 2
    assert message in done.stderr


def test_a_saved_fit_takes_the_model_file_that_made_it_but_no_other_prior(saved, model):
    subject = open_subject([saved / "posterior.nc", model], {"fit": {"growth": ["schaefer"]}})
    assert (subject.name, subject.model.risk.draws) == ("cod", 10)
    with pytest.raises(uq.InputError, match=r"prior of K \[100, 600\], and \[100, 900\]"):
        open_subject([saved, model], {"priors": {"K": [100, 900]}})


def test_another_seed_is_said_not_to_change_a_saved_fit(saved):
    with pytest.warns(uq.DataWarning, match="fitted already, with the seed 1"):
        assert open_subject(saved, {"seed": 2}).model.seed == 2


@pytest.mark.parametrize(("named", "chosen"), [(True, "COD"), (True, None), (False, None)])
def test_a_stock_finds_its_own_table_however_it_is_named(tmp_path, named, chosen):
    file = "all.csv" if named else "cod.csv"
    (ALBACORE.assign(stock="cod") if named else ALBACORE).to_csv(tmp_path / file, index=False)
    (tmp_path / "model.toml").write_text(f"[data]\nfiles = '{file}'\n[stocks.Cod]\nseed = 7")
    assert open_subject(tmp_path / "model.toml", {"data": {"stock": chosen}}).model.seed == 7


def test_risk_takes_the_options_of_the_reader(tmp_path):
    done = uq_command("risk", ROOT / "data" / "albacore.csv", "--column", "catch=Landings")
    assert done.exit_code == 2
    assert "Landings" in done.stderr
    assert "has no use for" in uq_command("risk", "halibut", "--stock", "cod").stderr


def test_a_folder_that_cannot_be_written_is_refused_before_the_work(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    under_a_file = uq_command("risk", "redfish", "--out", tmp_path / "file" / "out")
    monkeypatch.setattr(os, "access", lambda path, mode: mode == os.R_OK)
    read_only = uq_command("risk", "redfish", "--out", tmp_path / "out")
    for done, message in ((under_a_file, "is a file"), (read_only, "may not write")):
        assert done.exit_code == 2
        assert message in done.stderr
        assert "Fitting" not in done.stderr
