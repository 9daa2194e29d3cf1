"""`uq compare` on named variants and on saved fits, and the later commands on its pool."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import uq
from tests.cli.support import uq_command
from tests.inference.made_up import made_up_fit, varied_series
from uq.report.comparison import comparison_page

MODEL = """
[data]
files = ["albacore.csv"]
[priors]
r = [0.15, 0.5]
[variants."<b>base"]
weight = 3
[variants.fox]
weight = 1
fit = { growth = "gompertz", productivity = "constant" }
priors.r = [0.1, 0.3]
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    place = tmp_path_factory.mktemp("compare")
    shutil.copy("data/albacore.csv", place)
    (place / "runs.toml").write_text(MODEL)
    result = uq_command("compare", place / "runs.toml", "--quick", "--out", place / "pool")
    assert result.exit_code == 0, result.output
    return place / "pool"


def test_the_table_has_each_runs_own_answer_and_their_weighted_mean(folder):
    table, pool = pd.read_csv(folder / "runs.csv", index_col="run"), uq.load(folder)
    assert pool.weights == {"<b>base": 0.75, "fox": 0.25}
    fox = pool.runs["fox"]
    assert (fox.growth_name, fox.settings.priors["r"]) == ("gompertz", (0.1, 0.3))
    assert table.loc["fox", "msy"] == pytest.approx(np.median(fox.reference_points.msy))
    assert table.loc["fox", "advice_catch"] == pytest.approx(uq.headline_advice(fox).catch)
    chances = table["p_overfished"]
    assert chances["pool"] == pytest.approx(chances.iloc[:2] @ [0.75, 0.25], abs=0.015)
    advice = json.loads((folder / "summary.json").read_text())["advice"]
    assert advice["catch"] == pytest.approx(uq.headline_advice(pool).catch)
    assert advice["basis"] == "msy-rule"
    assert "<b>base" not in (folder / "report.html").read_text()


def test_the_risk_of_the_pool_is_the_weighted_mean_of_the_runs(folder):
    pool = uq.load(folder)

    def risk(fit):
        paths = uq.simulate(fit.stock, uq.ConstantEffort(fit.current_f), 10, paths=2)
        return np.mean(paths.size[..., -1] < 0.5 * fit.reference_points.bmsy[:, None])

    own = [risk(run) for run in pool.runs.values()]
    assert own[0] > own[1] + 0.1
    assert risk(pool) == pytest.approx(np.dot(own, [0.75, 0.25]), abs=0.02)


def test_a_pool_is_accepted_only_if_each_run_is(folder):
    sound = uq.load(folder).base
    runs = {"sound": sound, "unsound": made_up_fit(sound.series)}
    assert "in unsound, it did not converge" in uq.accept(uq.pool(runs)).explain()
    assert uq.accept(uq.pool(runs, [1, 0])).ok
    refused = uq.compare([runs["unsound"]] * 2, quick=True)
    assert "None is accepted" in repr(comparison_page(refused).answer)


def test_runs_that_cannot_be_pooled_are_still_compared(folder, tmp_path):
    made_up_fit(varied_series()).save(tmp_path / "other.nc")
    runs = [uq.load(folder).runs["fox"], tmp_path / "other.nc"]
    comparison = uq.compare(runs, quick=True)
    assert list(comparison.table.index) == ["albacore", "other"]
    for kind in ("biomass", "fishing", "kobe", "msy", "size"):
        assert comparison.plot(Figure().subplots(), kind=kind).has_data()
    last = comparison.plot(Figure().subplots()).lines[0].get_ydata()[-1]
    assert last == pytest.approx(comparison.table["b_over_bmsy"].iloc[0])
    assert "were not pooled" in comparison._repr_html_()
    with pytest.raises(uq.InputError, match="end together"):
        uq.compare(runs, [1, 1])


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (("weight = 1", "weigth = 1"), [], "Did you mean 'weight'"),
        (("weight = 1", ""), [], "fox has no weight"),
        (('"gompertz"', '"gompretz"'), [], "[variants] fox fit growth"),
        (("variants.fox", "variants.pool"), [], "is taken"),
        (("", ""), ["--weights", "1,2,3"], "one for each"),
        (("", ""), ["--weights", "a"], "such as 2,1,1"),
    ],
)
def test_a_slip_is_refused_before_any_fit(tmp_path, change, options, message):
    (tmp_path / "runs.toml").write_text(MODEL.replace(*change))
    result = uq_command("compare", tmp_path / "runs.toml", *options, "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert message in result.output


@pytest.mark.slow
def test_an_assessment_goes_on_from_the_pool(folder, tmp_path):
    result = uq_command("assess", folder, folder.parent / "runs.toml", "--out", tmp_path)
    assert result.exit_code == 0, result.output
    found, pooled = (json.loads((each / "summary.json").read_text()) for each in (tmp_path, folder))
    assert list(found["left_out"]) == ["checks"]
    assert found["advice"] == pooled["advice"]
    assert uq.load(tmp_path).weights == found["pooled_runs"]
