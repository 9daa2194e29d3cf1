import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

from tests.inference.made_up import varied_series
from tests.inference.simulated import simulate_series
from uq.cli import main
from uq.errors import DataWarning, InputError
from uq.inference import Model, Settings
from uq.inference.checks import simulation
from uq.inference.model.design import build_design
from uq.study.calibration import Calibration, calibrate


def test_simulated_stocks_follow_the_exact_gompertz_law():
    series, _ = simulate_series(4, kind="biomass", timings=(0.3,))
    series = replace(series, catch=0 * series.catch)
    r, sigma, tau, count = 1.5, 0.4, 0.1, 20_000
    values = {"r": r, "K": 50.0, "sigma": sigma, "tau": tau, "depletion": 0.2}
    model = Model(series, Settings(growth="gompertz", priors=values))
    draws = {name: np.full(count, value) for name, value in values.items()}
    logs = np.log(simulation._histories(model, draws, np.random.default_rng(1))[1])
    decay, settled = np.exp(-r * (np.arange(4) + 0.3)), sigma**2 / (2 * r)
    mean = np.log(50) + np.log(0.2) * decay - settled * (1 - decay)
    assert logs.mean(axis=1) == pytest.approx(mean, abs=0.006)
    assert logs.var(axis=1) == pytest.approx(settled * (1 - decay**2) + tau**2, rel=0.03)


def test_a_simulated_series_keeps_the_design():
    model = Model(varied_series(), Settings(priors={"tau": 1e-6, "sigma": 1e-6}))
    series, truth = simulation.simulate_stock(model, np.random.default_rng(1))
    design = build_design(series)
    for name in ("times", "catch", "catch_se", "series", "time", "se"):
        assert np.array_equal(getattr(design, name), getattr(model.design, name))
    size = truth.parameters["K"].item() * np.exp(
        np.interp(design.time, design.times, truth.states[0, 0])
    )
    exact = design.se == 0
    assert design.value[exact] == pytest.approx(size[exact], rel=0.02)


def test_coverage_tells_right_intervals_from_narrow_and_biased_ones():
    scores = stats.norm.ppf((np.arange(300) + 0.5) / 300)
    ranks = {"right": scores, "narrow": 1.4 * scores, "biased": scores + 0.4}
    table = pd.DataFrame(ranks).apply(stats.norm.cdf).assign(stock=range(300), converged=True)
    coverage = Calibration(table).coverage
    assert list(coverage["ok"]) == [True, False, False]
    assert list(coverage.loc[0, ["cover_80", "cover_95"]]) == pytest.approx([0.8, 0.95], abs=0.004)


def test_the_fit_is_not_grossly_miscalibrated():
    result = calibrate(simulate_series(12)[0], stocks=12, priors={"r": "medium"})
    assert result.coverage["ok"].all()
    assert result.coverage["cover_80"].mean() == pytest.approx(0.8, abs=0.15)


def test_the_command_gives_the_ranks_that_python_does(tmp_path):
    series, _ = simulate_series(10)
    series.to_frame().to_csv(table := tmp_path / "stock.csv", index=False)
    arguments = ["calibrate", str(table), "--stocks", "2", "--workers", "1", "--seed", "4"]
    result = CliRunner().invoke(main, [*arguments, "--out", str(tmp_path / "out")])
    assert result.exit_code == 0, result.output
    assert "only a gross error" in result.output
    assert json.loads((tmp_path / "out/summary.json").read_text())["calibrate"]["stocks"] == 2
    written = pd.read_csv(tmp_path / "out/calibration_ranks.csv")
    pd.testing.assert_frame_equal(written, calibrate(table, stocks=2, seed=4).ranks, atol=1e-5)


def test_a_later_depletion_prior_is_left_out_aloud():
    with pytest.warns(DataWarning, match="left out"):
        calibrate(simulate_series(8)[0], stocks=1, priors={"depletion[1955]": (0.3, 0.6)})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stocks": 0}, "stocks"),
        ({"growth": ["logistic", "gompertz"]}, "one growth law at a time"),
        ({"prior": {}}, "Did you mean 'priors'"),
        ({"priors": {"K": (1, 2)}}, "could bear the catches"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        calibrate(simulate_series(6)[0], **options)
