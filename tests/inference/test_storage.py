import json
import subprocess
import sys
from dataclasses import dataclass, replace

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import uq
from tests.inference.made_up import made_up_fit, varied_series
from tests.support import ROOT
from uq.inference import average
from uq.inference.model import defaults
from uq.inference.storage import formats as storage
from uq.numerics.bayes import library


class Triangle:
    """A user's own distribution, on (0.1, 0.7)."""

    pdf, cdf, ppf = (getattr(stats.triang(0.3, 0.1, 0.6), name) for name in ("pdf", "cdf", "ppf"))


@dataclass(frozen=True, eq=False, repr=False)
class Theta(uq.Growth):
    theta: float

    def rate(self, x):
        return self.r * (1 - (x / self.K) ** self.theta)


OPTIONS = {
    "defaults": {},
    "annual Student": {"dynamics": "annual", "errors": "student", "priors": {"nu": (3, 30)}},
    "shared tau": {"growth": "gompertz", "shared_tau": True, "catch_cv": np.float32(0.25)},
    "fixed shape": {"growth": "pella-tomlinson", "priors": {"shape": np.int64(3), "r": "low"}},
    "Allee": {"growth": "allee", "priors": {"depletion[1995]": stats.beta(4, 3), "sigma": 0.1}},
    "any prior": {
        "priors": {"r": Triangle(), "K": stats.norm(900, 400), "tau": np.array([0.1, 1])}
    },
    "varying": {"productivity": "varying", "priors": {"fmsy": (0.1, 0.3), "future_noise": 1.5}},
    "huge seed": {"seed": 2**70},
}


def assert_same_fit(loaded, fit):
    assert type(loaded) is type(fit)
    assert loaded.series.to_dict() == fit.series.to_dict()
    assert vars(loaded.settings) | {"priors": 0} == vars(fit.settings) | {"priors": 0}
    assert loaded.verdict == fit.verdict
    assert loaded.log_evidence == fit.log_evidence
    pd.testing.assert_frame_equal(loaded.summary(), fit.summary(), check_exact=True)
    for name in ("biomass", "catch", "log_likelihood"):
        assert np.array_equal(getattr(loaded, name), getattr(fit, name))
    assert all(np.array_equal(loaded.path[name], each) for name, each in fit.path.items())
    assert np.array_equal(loaded.stock.sigma, fit.stock.sigma)
    assert list(loaded.settings.priors) == list(fit.settings.priors)
    assert list(loaded.priors) == list(fit.priors)
    levels = np.array([0.001, 0.3, 0.9])
    for back, prior in zip(loaded.priors.values(), fit.priors.values(), strict=True):
        assert (back.value, back.flat, back.default) == (prior.value, prior.flat, prior.default)
        if prior.distribution is not None:
            expected = prior.distribution.ppf(levels)
            assert back.distribution.ppf(levels) == pytest.approx(expected, rel=1e-5)


@pytest.fixture
def saved(tmp_path):
    made_up_fit().save(tmp_path / "posterior.nc")
    return tmp_path / "posterior.nc"


@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
def test_every_option_survives(options, tmp_path):
    fit = made_up_fit(**options)
    fit.save(tmp_path / "fit.nc")
    assert_same_fit(uq.load(tmp_path / "fit.nc"), fit)


def test_an_averaged_fit_survives(tmp_path):
    fit = average([made_up_fit(growth=law) for law in ("logistic", "allee", "pella-tomlinson")])
    fit.save(tmp_path / "fit.nc")
    loaded = uq.load(tmp_path / "fit.nc")
    assert_same_fit(loaded, fit)
    for back, member in zip(loaded.fits, fit.fits, strict=True):
        assert_same_fit(back, member)


def test_a_fit_with_nothing_estimated_but_the_states_survives(tmp_path):
    fixed = {"r": 0.3, "K": 300, "sigma": 0.1, "tau": 0.1, "depletion": 1, "q": 0.2}
    fit = made_up_fit(uq.read_series(ROOT / "data" / "albacore.csv"), priors=fixed)
    fit.save(tmp_path / "fit.nc")
    assert_same_fit(uq.load(tmp_path / "fit.nc"), fit)


def test_odd_names_stay_text(tmp_path):
    series = varied_series()
    observed = (replace(series.observed[0], name="index_a/b [Ø]"), *series.observed[1:])
    fit = made_up_fit(replace(series, observed=observed, name='<b>"鱼"\0'))
    fit.save(tmp_path / "ø fit.nc")
    assert_same_fit(uq.load(tmp_path / "ø fit.nc"), fit)


def test_a_law_of_ones_own_must_be_handed_back(tmp_path):
    fit = made_up_fit(growth=Theta, priors={"theta": stats.uniform(0.5, 2)})
    fit.save(tmp_path / "fit.nc")
    with pytest.raises(uq.InputError, match=r"uq.load\(path, growth=Theta\)"):
        uq.load(tmp_path / "fit.nc")
    assert_same_fit(uq.load(tmp_path / "fit.nc", growth=Theta), fit)


def test_later_defaults_do_not_rewrite_a_saved_fit(saved, monkeypatch):
    before = uq.load(saved).priors["sigma"].description
    monkeypatch.setitem(defaults.WEAK, "sigma", (5.0, 0.1))
    assert uq.load(saved).priors["sigma"].description == before


def test_arviz_opens_the_file(saved):
    opened, fit = library("arviz").from_netcdf(saved), uq.load(saved)
    for group in ("posterior", "log_likelihood", "observed_data", "sample_stats"):
        for name, variable in fit.idata[group].data_vars.items():
            xr.testing.assert_equal(opened[group][name], variable)


def test_a_folder_stands_for_its_posterior(saved):
    assert_same_fit(uq.load(saved.parent), uq.load(str(saved)))


def test_saving_needs_neither_pymc_nor_arviz(saved):
    code = (
        f"import sys, uq; uq.load({str(saved)!r}).save({str(saved)!r});"
        "print({'pymc', 'pytensor', 'arviz', 'xarray'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT)
    assert (run.stdout, run.stderr) == ("set()\n", "")


def write_foreign_netcdf(path):
    xr.Dataset({"depth": ("x", [1.0, 2.0])}).to_netcdf(path, engine="h5netcdf")


@pytest.mark.parametrize("write", [write_foreign_netcdf, lambda path: path.write_text("notes")])
def test_a_foreign_file_is_neither_read_nor_replaced(write, tmp_path):
    path = tmp_path / "mine.nc"
    write(path)
    before = path.read_bytes()
    with pytest.raises(uq.InputError, match="not a saved fit"):
        uq.load(path)
    with pytest.raises(uq.InputError, match="so it stays"):
        made_up_fit().save(path)
    assert path.read_bytes() == before


def test_a_saved_fit_is_replaced_whole_or_not_at_all(saved, monkeypatch):
    made_up_fit(seed=7).save(saved)

    def fill_the_disk(path, attrs, groups):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(storage, "write_netcdf", fill_the_disk)
    with pytest.raises(uq.InputError, match="No space left"):
        made_up_fit(seed=8).save(saved)
    assert uq.load(saved).settings.seed == 7
    assert list(saved.parent.iterdir()) == [saved]


def test_a_newer_format_asks_for_an_upgrade(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["format_version"] = 3
    with pytest.raises(uq.InputError, match=r"format 2.*Upgrade"):
        uq.load(saved)


def truncate(path):
    path.write_bytes(path.read_bytes()[:20_000])


def change_a_draw(path):
    with h5py.File(path, "r+") as file:
        file["law_0/states"][0, 0, 0] += 1e-9


def drop_the_draws(path):
    with h5py.File(path, "r+") as file:
        del file["law_0"]


def change_the_record(path):
    with h5py.File(path, "r+") as file:
        file.attrs["record"] = json.dumps(json.loads(file.attrs["record"]) | {"averaged": True})


@pytest.mark.parametrize("damage", [truncate, change_a_draw, drop_the_draws, change_the_record])
def test_damage_is_found(damage, saved):
    damage(saved)
    with pytest.raises(uq.InputError, match="damaged"):
        uq.load(saved)


@pytest.mark.parametrize("path", [None, "", "absent.nc", ROOT / "data"])
def test_a_wrong_path_is_refused(path):
    with pytest.raises(uq.InputError, match="Give"):
        uq.load(path)
