"""The caution for a population that has been falling, but is forecast to recover unaided."""

import numpy as np

from uq.dynamics import Stock
from uq.numerics.arrays import Array

RECOVERY = "yet the forecast has it recover"

_PAST_YEARS, _LEAST_PAST_YEARS, _FUTURE_YEARS = 15.0, 4.0, 20
_CLEAR_FALL, _CLEAR_RISE, _SURE = 0.2, 0.2, 0.95
# A last F under this share of that during the fall is a change that may explain a rise.
_EASED = 0.75
_NEGLIGIBLE_F = 0.01
_STEPS_A_YEAR = 4
_MOST_DRAWS = 400


def unexplained_recovery(
    times: Array, size: Array, mortality: Array, current_f: Array, stock: Stock
) -> str | None:
    """The caution, from draws of the `size` at `times` and of the `mortality` between them."""
    first = int(np.searchsorted(times, times[-1] - _PAST_YEARS))
    if times[-1] - times[first] < _LEAST_PAST_YEARS:
        return None
    past = size[:, -1] / size[:, first]
    if np.median(past) > 1 - _CLEAR_FALL or np.mean(past < 1) < _SURE:
        return None
    if np.median(current_f) + _NEGLIGIBLE_F < _EASED * np.median(mortality[:, first:].mean(axis=1)):
        return None
    kept = np.linspace(0, len(past) - 1, min(len(past), _MOST_DRAWS)).astype(int)
    rise = np.median(_typical_change(stock.take(kept), current_f[kept]))
    if rise < 1 + _CLEAR_RISE:
        return None
    return (
        f"The population fell by {1 - np.median(past):.0%} since {times[first]:g}, "
        f"{RECOVERY} by {rise - 1:.0%} in {_FUTURE_YEARS} years with no change in "
        "fishing. The model takes the fall for bad luck. If its cause lasts, the risks are too "
        "low: compare a fit with exponential growth."
    )


def _typical_change(stock: Stock, mortality: Array) -> Array:
    """Each draw's future size over its present one, along the drift of its logarithm."""
    change, step = np.zeros(len(mortality)), 1 / _STEPS_A_YEAR
    for t in np.arange(step / 2, _FUTURE_YEARS, step):
        anomaly = stock.anomaly.mean(t) + stock.anomaly.forcing_at(t) if stock.anomaly else 0.0
        drift = stock.log_drift(stock.x0 * np.exp(change), mortality) + anomaly
        change += np.clip(step * drift, -0.5, 0.5)
    return np.exp(change)
