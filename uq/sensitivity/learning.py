"""What it would be worth to learn a parameter before deciding.

Knowing x, one takes the decision d with the largest E[U_d | x]. The value of learning x is

    E max_d E[U_d | x] - max_d E[U_d],

the expected value of partial perfect information. No survey of x can be worth more. The inner
means are spline regressions on the draws (Strong, Oakley and Brennan 2014). Choosing with a fit
that has seen the draw overstates the gain, and choosing without it understates it by as much, so
the two are averaged. The 95% error bars come from runs of successive draws.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import BSpline
from scipy.linalg import orth

from uq.display import Displayed
from uq.errors import InputError
from uq.numerics.arrays import Array
from uq.sensitivity.draws import as_table, batch_means, levels
from uq.sensitivity.results import Reliability, describe, jackknife


@dataclass(frozen=True, eq=False, repr=False)
class ValueOfLearning(Displayed):
    """Expected gains, in the units of the utilities.

    table: by input, `value`, `value_error`, and `share`: the value over `perfect`.
    decision, expected: the best decision on today's knowledge, and its mean utility.
    perfect: the value of learning everything.
    """

    table: pd.DataFrame
    decision: Any
    expected: float
    perfect: float

    def __repr__(self) -> str:
        title = (
            f"The best decision now is {self.decision}, worth {self.expected:.4g}. "
            f"Learning everything would add {self.perfect:.3g}."
        )
        return describe(title, self.table, Reliability(), ".3g")


def value_of_learning(draws: Any, utilities: Any) -> ValueOfLearning:
    """The expected gain from learning each column of `draws` exactly, and then deciding.

    draws: a DataFrame with a row for each draw. The columns may be correlated.
    utilities: (draws, decisions), larger being better. A DataFrame's columns name the decisions.
    """
    table = as_table("draws", draws)
    options = as_table("utilities", utilities, like=table)
    if options.shape[1] < 2:
        raise InputError("utilities has one column. Give one for each of two or more decisions.")
    utility = options.to_numpy()
    best = int(utility.mean(axis=0).argmax())
    advantage = utility - utility[:, [best]]
    perfect = float(advantage.max(axis=1).mean())

    gains = np.column_stack([_gains(level, advantage) for level in levels(table.to_numpy()).T])
    share, error = jackknife(np.positive, [batch_means(gains / (perfect or 1))])
    share = np.clip(share, 0, 1)
    columns = {"value": share * perfect, "value_error": error * perfect, "share": share}
    return ValueOfLearning(
        table=pd.DataFrame(columns, index=pd.Index(table.columns, name="input")),
        decision=options.columns[best],
        expected=float(utility[:, best].mean()),
        perfect=perfect,
    )


def _gains(level: Array, advantage: Array) -> Array:
    """What each draw gains when the decision is made knowing its `level` of one input."""
    # Knots crowd towards the ends, where decisions change and a rank says least about the value.
    breaks = (1 - np.cos(np.linspace(0, np.pi, round(len(level) ** 0.25)))) / 2
    splines = orth(BSpline.design_matrix(level, np.pad(breaks, 3, "edge"), 3).toarray())
    fitted = splines @ (splines.T @ advantage)
    leverage = np.sum(splines**2, axis=1, keepdims=True)
    # A positive multiple of the fit without the draw, and so with the same best decision.
    unseen = fitted - leverage * advantage
    choices = np.column_stack([fitted.argmax(axis=1), unseen.argmax(axis=1)])
    return np.take_along_axis(advantage, choices, axis=1).mean(axis=1)
