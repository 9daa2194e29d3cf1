"""The smoother against the dense normal equations of the same model."""

import numpy as np
import pytest

from uq.inference.fast.smoother import Layout, Linear, filter_back, residuals, smooth

STEPS = 5
STEP = np.array([0, 3, 4, 1, 1, 2, 4, 0, 2])
FRACTION = np.array([0, 0.5, 1, 0.25, 0, 0.75, 0.5, 0.5, 0])


@pytest.mark.parametrize("group", [[-1] * 9, [0, 0, 0, 1, 1, 1, -1, 2, 2]])
def test_draws_have_the_exact_mean_and_covariance(group):
    rng, group = np.random.default_rng(0), np.array(group)
    layout = Layout.of(STEP, FRACTION, group, STEPS)
    slope, intercept, variance = rng.uniform(0.2, 1, (3, STEPS))
    target, weight = rng.uniform(0.5, 3, (2, len(STEP)))
    unknowns = np.eye(STEPS + 1 + layout.groups)
    seen = (1 - FRACTION[:, None]) * unknowns[STEP] + FRACTION[:, None] * unknowns[STEP + 1]
    seen[group >= 0] += unknowns[STEPS + 1 + group[group >= 0]]
    rows = np.vstack([unknowns[0], unknowns[1:][:STEPS] - slope[:, None] * unknowns[:STEPS], seen])
    weighted = rows.T * np.concatenate([[1 / 0.4], 1 / variance, weight])
    covariance = np.linalg.inv(weighted @ rows)
    mean = covariance @ weighted @ np.concatenate([[0.3], intercept, target])

    # One lane for each row of the noise, so that the draws span the covariance's square root.
    parts = [0.3, 0.4], slope, intercept, variance, [], target, weight
    linear = Linear(*(np.outer(part, np.ones(len(unknowns))) for part in parts))
    filtered = filter_back(layout, linear)
    mode, drawn = (smooth(layout, linear, filtered, noise) for noise in (None, unknowns))
    root = np.vstack([drawn.path, drawn.levels]) - mean[:, None]
    np.testing.assert_allclose(np.vstack([mode.path, mode.levels])[:, 0], mean)
    np.testing.assert_allclose(root @ root.T, covariance)
    log_volume = np.linalg.slogdet(covariance[STEPS + 1 :, STEPS + 1 :])[1] / 2
    np.testing.assert_allclose(filtered.log_peak, -log_volume)
    left = residuals(layout, linear.target, mode.levels, mode.path)
    np.testing.assert_allclose(left[:, 0], target - seen @ mean)
