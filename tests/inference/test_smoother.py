"""The smoother against the dense normal equations of the same model."""

import numpy as np
import pytest

from uq.inference.fast.smoother import filter_back, smooth
from uq.inference.model.linearisation import Layout, Linear

STEPS = 5
STEP = np.array([0, 3, 4, 1, 1, 2, 4, 0, 2])


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("group", [[-1] * 9, [0, 0, 0, 1, 1, 1, -1, 2, 2]])
def test_draws_have_the_exact_mean_and_covariance(group, count):
    rng, group, states = np.random.default_rng(0), np.array(group), (STEPS + 1) * count
    loadings = rng.uniform(0, 1, (len(STEP), 2 * count)) * (
        rng.random((len(STEP), 2 * count)) < 0.7
    )
    layout = Layout.of(STEP, loadings, group, STEPS)
    slope = np.tril(rng.uniform(-0.5, 1, (STEPS + 1, count, 2 * count)), count - 1)
    slope[0, :, :count] = 0
    intercept, variance = rng.uniform(0.2, 1, (2, STEPS + 1, count))
    target, weight = rng.uniform(0.5, 3, (2, len(STEP)))

    unknowns = np.eye(states + layout.groups)
    by_time = unknowns[:states].reshape(STEPS + 1, count, -1)
    windows = np.concatenate([np.roll(by_time, 1, axis=0), by_time], axis=1)
    seen = np.einsum("iw,iwu->iu", loadings, windows[STEP + 1])
    seen[group >= 0] += unknowns[states + group[group >= 0]]
    rows = np.vstack([*(by_time - slope @ windows), seen])
    weighted = rows.T * np.concatenate([1 / variance.ravel(), weight])
    covariance = np.linalg.inv(weighted @ rows)
    mean = covariance @ weighted @ np.concatenate([intercept.ravel(), target])

    # One lane for each row of the noise, so that the draws span the covariance's square root.
    parts = slope, intercept, variance, target, weight
    linear = Linear(*(part[..., None] * np.ones(len(unknowns)) for part in parts))
    filtered = filter_back(layout, linear)
    mode, drawn = (smooth(linear, filtered, noise) for noise in (None, unknowns))
    at_mode, draws = (np.vstack([*each.path.swapaxes(0, 1), each.levels]) for each in (mode, drawn))
    root = draws - mean[:, None]
    np.testing.assert_allclose(at_mode[:, 0], mean)
    np.testing.assert_allclose(root @ root.T, covariance, atol=1e-12)
    log_volume = np.linalg.slogdet(covariance[states:, states:])[1] / 2
    np.testing.assert_allclose(filtered.log_peak, -log_volume)
    misfit = (rows[:states] @ draws - intercept.reshape(-1, 1)) ** 2 / variance.reshape(-1, 1)
    np.testing.assert_allclose(drawn.misfit.swapaxes(0, 1).reshape(states, -1), misfit, atol=1e-12)
