import warnings

import numpy as np
import pytest
from scipy import stats

from uq.errors import DataWarning
from uq.numerics.bayes import (
    Nuts,
    draws_dataset,
    inference_data,
    library,
    quiet,
)

OBSERVED = np.array([0.3, -1.1, 0.8, 1.9, 0.2, -0.4, 0.6, 1.0])


def posterior_of_mean(observed):
    """Unit normal errors about a mean with a unit normal prior."""
    return stats.norm(observed.sum() / (observed.size + 1), (observed.size + 1) ** -0.5)


def test_only_our_own_warnings_pass(recwarn):
    with quiet():
        warnings.warn("theirs", FutureWarning, stacklevel=1)
        warnings.warn("ours", DataWarning, stacklevel=1)
    assert [str(warning.message) for warning in recwarn] == ["ours"]


def test_arviz_works_on_plain_arrays():
    draws = np.random.default_rng(1).normal(size=(4, 500, 3))
    posterior = draws_dataset({"x": draws}, {"x": ["year"]}, {"year": [1990, 1991, 1992]})
    data = inference_data({"posterior": posterior})
    assert np.array_equal(data.posterior["x"].sel(year=1991), draws[..., 1])
    assert list(library("arviz").summary(data).index) == ["x[1990]", "x[1991]", "x[1992]"]


def test_nuts_is_right_repeatable_and_silent(capfd, recwarn):
    pm = library("pymc")
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mean"), observed=OBSERVED)
    nuts = Nuts(model)
    first, again, other = (nuts.sample(seed=seed, tune=300) for seed in (0, 0, 1))
    exact = posterior_of_mean(OBSERVED)
    assert first.values["mean"].shape == (4, 1000)
    assert first.values["mean"].mean() == pytest.approx(exact.mean(), abs=0.03)
    assert first.values["mean"].std() == pytest.approx(exact.std(), rel=0.06)
    assert (first.divergences, first.truncated) == (0, 0)
    assert np.array_equal(first.values["mean"], again.values["mean"])
    assert not np.array_equal(first.values["mean"], other.values["mean"])
    assert capfd.readouterr() == ("", "")
    assert not recwarn.list
