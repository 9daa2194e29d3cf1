"""Stability and the equilibrium against a harvest rate c that holds for ever.

The population persists where r > c, and then settles at K (1 - c/r). So the probability of
stability is the survival function of r, and the largest rate that is stable with a given
probability is a quantile of r.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from uq.display import Displayed
from uq.numerics.arrays import Array
from uq.rvt.inputs import Inputs
from uq.rvt.laws import Law
from uq.rvt.propagation import PLOT_TOLERANCE, TOLERANCE, law_of_input, law_of_positive_part

_RATES, _SIZES = 41, 120


@dataclass(frozen=True, eq=False, repr=False)
class Stability(Displayed):
    """What each constant harvest rate, per year, leads to without environmental noise.

    table: by rate, the `stability_probability` and the equilibrium's median, q025 and q975.
    density: the equilibrium's density, with a row for each rate and a column for each size. A row
        integrates to the probability of stability; the rest is extinction.
    safe_rate: the largest rate that is stable with `probability`.
    current_rate: today's rate, as a median where it is uncertain.
    """

    table: pd.DataFrame
    density: pd.DataFrame
    probability: float
    safe_rate: float
    current_rate: float

    def __repr__(self) -> str:
        return (
            f"Stability({self.probability:.0%} sure up to a harvest rate of {self.safe_rate:.3g} "
            f"a year; today's is {self.current_rate:.3g})"
        )


def stability_by_rate(
    inputs: Inputs, rates: Array | None, probability: float, current_rate: float
) -> Stability:
    """`inputs` are r and K. By default the rates run from zero until nearly none is stable."""
    growth = law_of_input("r", inputs, TOLERANCE)
    if rates is None:
        # A long tail of r must not squeeze the rates that matter into a corner.
        top = float(np.min(growth.ppf([0.99, 0.5]) * (1.1, 4)))
        rates = np.linspace(0, max(top, 1.1 * current_rate), _RATES)
    capacity = law_of_input("K", inputs, TOLERANCE)
    sizes = np.linspace(0, np.min(capacity.ppf([0.99, 0.5]) * (1.05, 3)), _SIZES + 1)[1:]
    stable, rows, densities = np.atleast_1d(growth.sf(rates)), [], []
    for rate, share in zip(rates, stable, strict=True):
        law = _equilibrium(inputs, rate, share) if share > 1e-6 else None
        rows.append(law.ppf([0.5, 0.025, 0.975]) if law else np.zeros(3))
        densities.append(law.pdf(sizes) if law else np.zeros(sizes.size))
    index = pd.Index(rates, name="rate")
    table = pd.DataFrame(rows, index, ["median", "q025", "q975"])
    table.insert(0, "stability_probability", stable)
    density = pd.DataFrame(densities, index, pd.Index(sizes, name="size"))
    safe_rate = max(float(growth.ppf(1 - probability)), 0.0)
    return Stability(table, density, probability, safe_rate, current_rate)


def _equilibrium(inputs: Inputs, rate: float, share: float) -> Law:
    return law_of_positive_part(
        lambda values: values["K"] * (values["r"] - rate) / np.maximum(np.abs(values["r"]), rate),
        inputs,
        f"the equilibrium at the rate {rate:.3g}",
        PLOT_TOLERANCE,
        share,
    )
