import json
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import uq
from tests.browser import measure, printed_pages
from tests.cli.support import uq_command
from tests.support import ROOT
from uq.study import open_subject

HOSTILE = '<script>document.title="x"</script> $\\frac'
LIGHT = "[fit]\ndraws = 250\nmin_ess = 400\n[risk]\ndraws = 50\n[policy]\ndraws = 40\n"


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text("utf-8"))


@pytest.fixture(scope="module")
def redfish(tmp_path_factory):
    folder = tmp_path_factory.mktemp("redfish")
    done = uq_command("assess", ROOT / "data" / "redfish.csv", "--out", folder, "--limit", 300)
    assert done.exit_code == 0, done.output
    assert str(folder / "report.html") in done.stdout
    return folder


def test_the_summary_has_its_promised_keys_and_agrees_with_the_posterior(redfish):
    summary, fit = summary_of(redfish), uq.load(redfish / "posterior.nc")
    assert (summary["format"], summary["verdict"]["ok"], summary["verdict"]["problems"]) == (
        1,
        True,
        [],
    )
    assert summary["left_out"] == {}
    r, K = fit.draws["r"], fit.draws["K"]
    expected = {
        ("parameters", "r"): r,
        ("parameters", "K"): K,
        ("parameters", "sigma"): fit.draws["sigma"],
        ("reference_points", "msy"): r * K / 4,
        ("status", "b_over_bmsy"): fit.biomass[:, -1] / (K / 2),
        ("status", "f_over_fmsy"): fit.current_f / (r / 2),
    }
    for (group, name), draws in expected.items():
        stated = [summary[group][name][key] for key in ("q025", "median", "q975")]
        np.testing.assert_allclose(stated, np.quantile(draws, [0.025, 0.5, 0.975]), rtol=1e-7)


def test_the_first_screen_advises_what_the_summary_does_beside_the_last_catch(redfish):
    summary, html = summary_of(redfish), (redfish / "report.html").read_text("utf-8")
    advice, first = summary["advice"], html.split("<nav")[0]
    assert (advice["year"], advice["basis"]) == (2019, "msy-rule")
    assert advice["catch"] == summary["policy"]["ices"]["catch"]
    assert f"{advice['catch']:.3g} thousand tonnes in 2019" in first
    assert re.search(r"a rise of \d+% on the last catch, 31.2 .* above the record", first)
    assert re.findall(r'class="data" href="(\w+)', first) == ["kobe", "risk_forecast"]
    assert "Fitted to the biomass (1992–2018" in first


def test_the_run_of_years_and_its_reference_points_are_those_of_the_posterior(redfish):
    summary, fit = summary_of(redfish), uq.load(redfish)
    html, now, stock = (redfish / "report.html").read_text("utf-8"), fit.anomaly[:, -1], fit.stock
    assert summary["productivity"]["p_good"] == np.mean(now > 0) > 0.7
    assert "in a good run of years" in html.split("<nav")[0]
    path = pd.read_csv(redfish / "productivity.csv")["anomaly_median"]
    np.testing.assert_allclose(path, np.median(fit.anomaly, axis=0), rtol=1e-6)
    today = np.median(np.maximum(stock.growth.r + now - stock.sigma**2 / 2, 0) / 2)
    assert summary["reference_points"]["today_fmsy"]["median"] == pytest.approx(today)
    assert "Future noise may differ" in html and "at 1, 5, 10 and 20 years" in html
    assert "larger sigma" not in html


def test_a_doubtful_value_leads_the_first_screen_and_the_advice_falls_back(tmp_path):
    table = pd.read_csv(ROOT / "data" / "albacore.csv")
    table.loc[table["year"] == 1976, "catch"] = 195.5
    table.to_csv(tmp_path / "slip.csv", index=False)
    (tmp_path / "model.toml").write_text(LIGHT)
    inputs = tmp_path / "slip.csv", tmp_path / "model.toml"
    shown = uq_command("assess", *inputs, "--quick", "--out", tmp_path / "out").stdout
    shown, advice = " ".join(shown.split()), summary_of(tmp_path / "out")["advice"]
    assert 0 < shown.index("195.5 in 1976") < shown.index("Status: Not known")
    assert "passed all" not in shown
    assert (
        "Catches and MSY" in (tmp_path / "out" / "report.html").read_text("utf-8").split("<nav")[0]
    )
    assert advice["basis"] == "index-rule"
    assert "A × r × b × 0.5" in next(tmp_path.rglob("report.html")).read_text("utf-8")
    assert advice["catch"] == pytest.approx(
        uq.index_advice(uq.read_series(ROOT / "data" / "albacore.csv")).catch
    )


def test_a_fit_alone_draws_nothing_and_serves_the_other_commands(tmp_path):
    code = f"""
import sys, uq.cli
uq.cli.main(["fit", "redfish", "--out", {str(tmp_path)!r}], standalone_mode=False)
assert "matplotlib" not in sys.modules
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    subject = open_subject(tmp_path)
    assert (subject.title, subject.units.mass) == ("Barents Sea beaked redfish", "thousand tonnes")
    assert "Status: The stock is above Bmsy" in done.stdout
    assert re.search(rf"\nr +{np.median(subject.fit.draws['r']):#.3g} ", done.stdout)


def test_the_report_stands_alone_and_has_a_csv_behind_everything(redfish):
    html = (redfish / "report.html").read_text("utf-8")
    assert not re.search(r'(src|href)="(https?:)?//', html)
    assert "smooth output" in html.split("<nav")[0]
    tables = re.findall(r'class="data" href="([^"]+)"', html)
    assert len(tables) == html.count("<figure")
    assert all(len(pd.read_csv(redfish / name)) for name in tables)


@pytest.mark.parametrize(("width", "height"), [(1280, 720), (390, 760)])
def test_the_answer_is_on_the_first_screen(redfish, tmp_path, width, height):
    page = measure(redfish / "report.html", width, tmp_path)
    assert page["answerBottom"] <= height
    assert page["width"] <= width
    assert page["brokenImages"] == 0 < page["images"]


def test_the_report_prints(redfish, tmp_path):
    assert 4 <= printed_pages(redfish / "report.html", tmp_path) <= 25


def test_a_saved_assessment_keeps_its_settings_for_later_commands(redfish, tmp_path):
    assert uq_command("risk", redfish, "--out", tmp_path).exit_code == 0
    assert summary_of(tmp_path)["risk"]["limit"]["median"] == 300


def test_units_change_no_conclusion_and_names_stay_text(tmp_path):
    albacore = pd.read_csv(ROOT / "data" / "albacore.csv")
    model = f"title = '{HOSTILE}'\n[units]\nmass = '{HOSTILE}'\n{LIGHT}"
    (tmp_path / "model.toml").write_text(model)
    for name, scale in (("plain", 1.0), ("scaled", 1e9)):
        table = albacore.assign(catch=albacore["catch"] * scale, index=albacore["index"] / scale)
        table.to_csv(tmp_path / f"{name}.csv", index=False)
        inputs = tmp_path / f"{name}.csv", tmp_path / "model.toml"
        assert uq_command("assess", *inputs, "--quick", "--out", tmp_path / name).exit_code == 0
    plain, scaled = summary_of(tmp_path / "plain"), summary_of(tmp_path / "scaled")
    assert scaled["status"]["b_over_bmsy"] == pytest.approx(
        plain["status"]["b_over_bmsy"], rel=1e-5
    )
    assert scaled["policy"]["ices"]["catch"] == pytest.approx(
        1e9 * plain["policy"]["ices"]["catch"], rel=1e-4
    )
    assert scaled["risk"]["current"]["limit_20"] == pytest.approx(
        plain["risk"]["current"]["limit_20"], rel=1e-4
    )
    assert (tmp_path / "plain" / "report.html").read_text("utf-8").count("<script>") == 1


def test_an_unconverged_fit_is_written_with_exit_code_three(tmp_path):
    starved = LIGHT.replace("draws = 250\nmin_ess = 400", "draws = 20\nmax_sweeps = 1")
    (tmp_path / "model.toml").write_text(starved)
    inputs = ROOT / "data" / "albacore.csv", tmp_path / "model.toml"
    done = uq_command("assess", *inputs, "--quick", "--out", tmp_path / "out")
    assert done.exit_code == 3
    assert "did not converge" in done.stdout
    assert summary_of(tmp_path / "out")["verdict"]["problems"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.csv"], "no file missing.csv"),
        (["halibut"], "no series to fit"),
        (["redfish", "--growth", "logistik"], "Did you mean 'logistic'"),
        (["redfish", "--limit", "half"], "'half' is not a level"),
    ],
)
def test_bad_input_gets_one_error_and_writes_nothing(tmp_path, arguments, message):
    done = uq_command("assess", *arguments, "--out", tmp_path / "out")
    assert (done.exit_code, done.stderr.count("Error:")) == (2, 1)
    assert message in done.stderr
    assert not (tmp_path / "out").exists()


def test_init_writes_a_model_that_reads_and_overwrites_nothing(tmp_path):
    assert uq_command("init", "--out", tmp_path).exit_code == 0
    assert uq_command("read", tmp_path / "albacore.toml").stdout.startswith(
        "year,catch,index\n1967"
    )
    (tmp_path / "albacore.toml").write_text("mine")
    assert uq_command("init", "--out", tmp_path).exit_code == 2
    assert (tmp_path / "albacore.toml").read_text() == "mine"


def test_help_loads_no_heavy_library():
    code = """
import sys, uq.cli
uq.cli.main(["--help"], standalone_mode=False)
assert not {"pandas", "scipy", "numba", "pymc", "matplotlib"} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
