"""The single curve nearest to the data, by bounded least squares from several starts.

Standard errors are the usual ones, from s² (J'J)^-1 with s² the residual variance. They take the
residuals as independent, and ignore the bounds.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from uq.errors import InputError, require_choice
from uq.numerics.arrays import Array, as_numbers
from uq.rvt.calibration.record import Record

# An estimate this many times its first guess, or this much smaller, has run away.
_RUNAWAY = 1e3


@dataclass(frozen=True, eq=False)
class Curve:
    """Each array has an entry for each unknown. `lower` and `upper` are the user's bounds."""

    estimate: Array
    se: Array
    lower: Array
    upper: Array
    guess: Array
    residual_sd: float
    notes: tuple[str, ...]


def fit_curve(record: Record, bounds: Mapping[str, Any]) -> Curve:
    """The least-squares values of the record's unknowns."""
    names = record.unknowns
    lower, upper = _checked_bounds(names, bounds)
    guess = np.clip([record.guesses()[name] for name in names], lower, upper)
    unit = record.sizes.max()

    def residuals(scaled: Array) -> Array:
        values = dict(zip(names, scaled * guess, strict=True))
        return (record.predict(values) - record.sizes) / unit

    box = np.maximum(lower / guess, _RUNAWAY**-2), np.minimum(upper / guess, _RUNAWAY)
    is_rate = ~np.isin(names, ["p0", "K"])
    starts = [np.clip(np.where(is_rate, factor, 1), *box) for factor in (1, 0.25, 4, 16)]
    fits = [
        least_squares(residuals, start, "3-point", box, xtol=1e-12, ftol=1e-12, gtol=1e-12)
        for start in starts
    ]
    best = min(fits, key=lambda fit: fit.cost)
    sd = max(float(np.sqrt(2 * best.cost / (record.sizes.size - len(names)))), 1e-9)
    _, singular, axes = np.linalg.svd(best.jac, full_matrices=False)
    se = sd * np.linalg.norm(axes / np.maximum(singular, 1e-12)[:, None], axis=0) * guess
    estimate = best.x * guess
    notes = [
        f"The least-squares {name} lies on its bound, {value:.5g}."
        for name, value, *ends in zip(names, estimate, lower, upper, strict=True)
        if np.isclose(ends, value, rtol=1e-5, atol=0).any()
    ]
    if vague := [name for name, loose in zip(names, se > estimate, strict=True) if loose]:
        notes.append(
            f"The data hardly determine {', '.join(vague)}: the standard error exceeds the "
            "estimate. Give bounds, or use the Bayesian calibration with priors."
        )
    return Curve(estimate, se, lower, upper, guess, sd * unit, tuple(notes))


def _checked_bounds(names: list[str], bounds: Mapping[str, Any]) -> tuple[Array, Array]:
    ends = dict.fromkeys(names, (0.0, np.inf))
    for name, given in bounds.items():
        require_choice("The name in bounds", name, names)
        pair = as_numbers(f"The bounds of {name}", given)
        if pair.shape != (2,) or not max(pair[0], 0) < pair[1]:
            raise InputError(
                f"The bounds of {name} are {given!r}. Give (lower, upper), with upper above both "
                "lower and 0; math.inf leaves it open."
            )
        ends[name] = max(pair[0], 0), pair[1]
    lower, upper = np.array(list(ends.values()), dtype=float).T
    return lower, upper
