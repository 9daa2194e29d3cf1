"""Tell a model's output from a measurement.

A stock under noise, however well it is measured, changes in a way that last year's change
hardly predicts; measurement error makes the correlation negative. An assessment model's biomass
changes smoothly, so its successive changes are strongly and positively correlated.
"""

import numpy as np

from uq.series import Series

_LEAST_PAIRS = 6
_LEAST_CORRELATION = 0.4


def smooth_series(series: Series) -> tuple[str, ...]:
    """The names of the observed series that look like another model's smooth output."""
    return tuple(
        observed.name
        for observed in series.observed
        if observed.kind != "effort" and _is_smooth(observed.values)
    )


def _is_smooth(values: np.ndarray) -> bool:
    changes = np.diff(np.log(values[values > 0]))
    if changes.size <= _LEAST_PAIRS:
        return False
    deviations = changes - changes.mean()
    # Twice the standard error of a correlation keeps short noisy series from passing by chance.
    needed = max(_LEAST_CORRELATION, 2 / np.sqrt(changes.size))
    return bool(deviations[1:] @ deviations[:-1] > needed * (deviations @ deviations))
