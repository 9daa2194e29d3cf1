import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from tests.inference.made_up import made_up_fit
from tests.support import reference
from uq.cli import main
from uq.dynamics import Allee, ConstantCatch, ConstantEffort, Gompertz, Logistic, Stock
from uq.errors import InputError
from uq.report.sections.density import density_headline, density_sections
from uq.study.config.modelfile import check_tables
from uq.study.density.analysis import analyse_density
from uq.study.density.model import random_logistic
from uq.study.density.stock import settled_sizes, spread_table
from uq.study.subject.opening import open_subject
from uq.study.subject.subject import Subject


def test_the_command_reproduces_the_papers_redfish(tmp_path):
    result = CliRunner().invoke(main, ["density", "redfish-random", "--out", str(tmp_path / "out")])
    assert result.exit_code == 0, result.output
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())["density"]
    expected = reference("random_logistic").query("inputs == 'redfish'")
    assert [row["mean"] / 1000 for row in summary["sizes"][1:]] == pytest.approx(
        list(expected["mean"]), rel=1e-4
    )
    assert len(pd.read_csv(tmp_path / "out" / "density_data.csv")) == 27
    assert (tmp_path / "out" / "report.html").read_text().count("data:image/svg") == 8


def test_calibrating_replaces_the_stated_inputs():
    model = random_logistic(open_subject("redfish-random", {"density": {"calibrate": "mean"}}))
    assert model.estimates.loc["c", "least_squares"] == pytest.approx(0.08236, rel=1e-4)


@pytest.mark.parametrize("growth", ["logistic", "gompertz"])
def test_the_assessments_share_suits_any_growth_law(growth):
    subject = Subject("made up", fit=made_up_fit(growth=growth))
    findings = analyse_density(subject, brief=True)
    stock = subject.stock
    persists = stock.growth.rate(1e-12 * stock.growth.K) > subject.fit.current_f
    assert findings.summary["stability_probability"] == pytest.approx(persists.mean())
    assert set(findings.tables) == {"density_equilibrium", "density_spread"}
    assert len(density_headline(findings, subject)[0].split()) < 35
    assert len(density_sections(findings, subject)) == 1


def test_the_split_matches_the_gompertz_closed_form():
    K, r, sigma = np.array([0.8, 1.0, 1.5]), 0.4, 0.2
    row = spread_table(Stock(Gompertz(r, K), sigma, 0.5), ConstantEffort(0.1), 10).iloc[-1]
    kept = np.exp(-10 * r)
    centre = kept * np.log(0.5) + (1 - kept) * (np.log(K) - (0.1 + sigma**2 / 2) / r)
    variance = sigma**2 * (1 - kept**2) / (2 * r)
    means = np.exp(centre + variance / 2)
    assert row["sd_parameters"] == pytest.approx(means.std(), rel=0.01)
    assert row["sd_environment"] ** 2 == pytest.approx(np.mean(means**2) * np.expm1(variance), 0.03)


def test_settled_sizes_depend_on_the_start():
    quota = settled_sizes(Stock(Logistic(1, 1), 0.1, [0.1, 0.3, 2]), ConstantCatch(0.16))
    assert quota == pytest.approx([0, 0.8, 0.8])
    allee = settled_sizes(Stock(Allee(1, 1, 0.3), 0.1, [0.2, 0.4]), ConstantEffort(0))
    assert allee == pytest.approx([0, 1])


def test_a_stock_of_plain_numbers_has_only_environmental_spread():
    findings = analyse_density(open_subject("halibut"))
    assert findings.summary["spread"]["share_parameters"] == 0
    assert "No input is random" in findings.notes[-1]


@pytest.mark.parametrize(
    ("table", "words"),
    [({"p0": 1, "r": 0.3}, "K is missing"), ({"harvest": [{"end": 3}]}, "start and end")],
)
def test_a_bad_table_is_explained(table, words):
    with pytest.raises(InputError, match=words):
        check_tables({"density": table}, "model.toml")


@pytest.mark.parametrize(
    ("example", "unit"), [("albacore", "index units"), ("redfish-random", "thousand tonnes")]
)
def test_a_calibration_is_labelled_in_the_units_of_its_series(example, unit):
    subject = open_subject(example, {"density": {"calibrate": "mean"}})
    assert density_headline(analyse_density(subject), subject)[0].endswith(f" {unit}.")
