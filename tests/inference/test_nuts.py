"""NUTS end to end. Each model takes a minute to compile, so most run only with -m slow."""

import logging
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import uq
from tests.inference.made_up import varied_series
from tests.support import ROOT, outside_file, reference
from uq.inference import fit_pymc, pymc_model
from uq.numerics.bayes import library

slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("file", "dynamics"),
    [
        ("redfish.csv", "continuous"),
        pytest.param("albacore.csv", "continuous", marks=slow),
        pytest.param("albacore.csv", "annual", marks=slow),
        pytest.param("polacheck_hake.csv", "annual", marks=slow),
    ],
)
def test_reference_posteriors(file, dynamics, capfd, caplog, recwarn, tmp_path):
    rows = reference("posteriors").query("file == @file and dynamics == @dynamics")
    priors = {
        row.parameter: stats.lognorm(row.prior_log_sd, scale=row.prior_median)
        for row in rows.dropna().itertuples()
    }
    path = ROOT / "data" / file
    series = uq.read_series(path if path.exists() else outside_file(f"stocks/{file}"))
    with caplog.at_level(logging.INFO, logger="uq"):
        fit = uq.fit(series, dynamics=dynamics, priors=priors, engine="nuts")
    assert fit.verdict.ok, fit.verdict
    assert "Compiling" in caplog.text
    assert capfd.readouterr() == ("", "")
    assert not recwarn.list

    last = np.exp(fit.log_depletion[:, len(series.time) - 1])
    draws = {**fit.draws, "last_depletion": last}
    for row in rows.itertuples():
        found = np.quantile(draws[row.parameter], [0.05, 0.5, 0.95])
        errors = np.log(found / [row.q05, row.q50, row.q95]) / row.log_sd
        assert (np.abs(errors) < [0.5, 0.2, 0.5]).all(), (row.parameter, errors)

    fit.save(tmp_path / "fit.nc")
    loaded = uq.load(tmp_path / "fit.nc")
    assert loaded.idata.sample_stats.equals(fit.idata.sample_stats)
    assert loaded.idata.sample_stats["diverging"].sum() == fit.posterior.divergences


@slow
@pytest.mark.parametrize("name", ["albacore", "counts"])
def test_the_engines_agree_at_the_defaults_and_a_model_is_compiled_once(name, caplog):
    series, options = uq.read_series(ROOT / "data" / "albacore.csv"), {}
    if name == "counts":
        counts = np.random.default_rng(1).poisson(40 * np.exp(-0.2 * np.arange(23))).astype(float)
        observed = replace(series.observed[0], kind="biomass", values=counts, is_count=True)
        series = replace(series, catch=0 * series.catch, observed=(observed,))
        options = {"growth": "exponential"}
    fast, fit = (uq.fit(series, engine=engine, **options) for engine in ("fast", "nuts"))
    assert fit.verdict.ok, fit.verdict
    ours, theirs = (
        {**each.draws, "size": each.stock.x0, "anomaly": each.stock.anomaly.start}
        for each in (fit, fast)
    )
    for quantity, draws in ours.items():
        assert stats.ks_2samp(draws, theirs[quantity]).statistic < 0.06, quantity
    with caplog.at_level(logging.INFO, logger="uq"):
        again = fit.refit(seed=2, draws=100)
    assert "Compiling" not in caplog.text
    assert not np.isin(again.draws["r"], fit.draws["r"]).any()


@slow
def test_an_extended_model_agrees_with_the_reweighted_fast_engine(tmp_path):
    options = {
        "growth": "pella-tomlinson",
        "errors": "student",
        "priors": {
            "r": stats.triang(0.3, 0.1, 0.8),
            "depletion": 0.95,
            "depletion[1995]": (0.3, 0.9),
            "q[effort]": (1e-4, 1e-2),
        },
    }
    pm, model = library("pymc"), pymc_model(varied_series(), **options)
    with model:
        model.add_coord("area", ["north", "south"])
        pm.LogNormal("survey", pm.math.log(model["biomass"][-1]), 0.15, observed=750)
        pm.Deterministic("by_area", model["K"] * np.array([0.25, 0.75]), dims="area")
    fit = fit_pymc(model)
    assert fit.verdict.ok, fit.verdict

    plain = uq.fit(varied_series(), draws=2000, min_ess=3000, **options)
    weights = stats.norm.pdf(np.log(750 / plain.biomass[:, -1]) / 0.15)
    pairs = {name: (fit.draws[name], plain.draws[name]) for name in fit.posterior.parameters}
    pairs["biomass"] = fit.biomass[:, -1], plain.biomass[:, -1]
    pairs["missing catch"] = fit.catch[:, 7], plain.catch[:, 7]
    for name, (ours, theirs) in pairs.items():
        expected = np.average(np.log(theirs), weights=weights)
        assert np.log(ours).mean() == pytest.approx(expected, abs=0.15 * np.log(ours).std()), name

    fit.save(tmp_path / "fit.nc")
    loaded = uq.load(tmp_path / "fit.nc")
    posterior = loaded.idata.posterior
    xr.testing.assert_allclose(
        posterior["by_area"].sel(area="north", drop=True), posterior["K"] / 4
    )
    with pytest.raises(uq.InputError, match="would drop the extension"):
        loaded.refit()


@slow
def test_the_engines_agree_where_f_is_a_random_walk():
    options = {"fishing": "random-walk", "productivity": "constant"}
    fast = uq.fit(ROOT / "data" / "albacore.csv", **options)
    nuts = uq.fit(fast.series, engine="nuts", chains=2, draws=1000, **options)
    for name, draws in fast.quantities.items():
        logs = np.log(draws)
        assert np.log(nuts.quantities[name]).mean() == pytest.approx(
            logs.mean(), abs=0.15 * logs.std()
        ), name


def test_a_model_from_elsewhere_is_refused():
    with pytest.raises(uq.InputError, match=r"uq\.pymc_model"):
        fit_pymc(library("pymc").Model())


def test_a_name_that_the_fit_needs_is_refused_before_compiling():
    with pymc_model(ROOT / "data" / "albacore.csv") as model:
        library("pymc").Normal("final_biomass")
    with pytest.raises(uq.InputError, match="final_biomass"):
        fit_pymc(model)
