"""Shares of an output's variance from draws as they are, correlated or not.

Let v(S) = Var E[output | the inputs in S] / Var output. An input's first-order share is v({i});
under correlation these overlap, and may sum to more than one. Its Shapley effect is the mean of
v(S + i) - v(S) over every order in which the inputs could be learnt, and these sum to one (Owen
2014; Song, Nelson and Staum 2016). Each v(S) is a regression on the draws. The 95% error bars
come from a jackknife over runs of successive draws; at 4,000 draws they are about 0.03.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from math import comb
from typing import Any

import numpy as np
import pandas as pd

from uq.display import Displayed
from uq.errors import require_choice
from uq.limits import require_within
from uq.numerics.arrays import Array, require
from uq.sensitivity.draws import as_table, batch_means, in_order_of, standardised
from uq.sensitivity.function import Function, as_outputs, is_constant
from uq.sensitivity.regression import Regression, Subset
from uq.sensitivity.results import (
    Reliability,
    describe,
    jackknife,
    labelled,
    name_outputs,
    undefined,
)

_MAX_INPUTS = 40
_MAX_DRAWS_USED = 50_000
_MAX_EXACT_INPUTS = 8
_ORDER_PAIRS = 16
_LEAST_EXPLAINED = 0.9
_LARGEST_ERROR = 0.15
_LEAST_CARRYING_DRAWS = 20
_COLUMNS = ("first_order", "first_order_error", "shapley", "shapley_error")


@dataclass(frozen=True, eq=False, repr=False)
class Importance(Displayed):
    """Shares of an output's variance, from 0 to 1, or NaN where the output is constant.

    table: by input, `first_order` and `shapley`, each with an `_error` column. Several outputs
        add an outer level to the index.
    explained: the share that all the inputs explain together, which the Shapley effects divide
        among them. A Series when there are several outputs.
    draws: how many draws were used.
    """

    table: pd.DataFrame
    explained: Any
    verdict: Reliability
    draws: int

    def __repr__(self) -> str:
        return describe(
            f"Variance shares from {self.draws:,} draws", self.table, self.verdict, ".3f"
        )


def importance(draws: Any, output: Any, *, labels: Sequence[Any] | None = None) -> Importance:
    """First-order shares and Shapley effects of the columns of `draws`, with error bars.

    draws: a DataFrame with a row for each draw. More than 50,000 are thinned evenly.
    output: an array (draws,) or (draws, outputs), a dict of them, a column's name, or a function
        that takes an array for each column, as for `sobol`.
    labels: a label for each output, such as its time.
    """
    if isinstance(output, str):
        draws = as_table("draws", draws)
        require_choice("output", output, map(str, draws.columns))
        draws, output = draws.drop(columns=output), draws[output]
    table = as_table("draws", draws)
    require_within("The number of inputs", table.shape[1], _MAX_INPUTS, "Drop some columns.")
    if callable(output):
        function = Function(output, list(map(str, table.columns)), {}, labels)
        outputs, names = function(table.to_numpy()), function.labels
    else:
        outputs, names = as_outputs(in_order_of(table, output), len(table), labels)
    for column in outputs.T:
        require("output", column, np.isfinite(column), "finite")

    kept = np.linspace(0, len(table) - 1, min(len(table), _MAX_DRAWS_USED)).astype(int)
    inputs, outputs = table.to_numpy()[kept], outputs[kept]
    constant = is_constant(outputs.min(axis=0), outputs.max(axis=0))
    outputs = standardised(outputs)
    game = _Game(inputs)
    shares = np.full((len(_COLUMNS), len(constant), inputs.shape[1]), np.nan)
    explained = np.full(len(constant), np.nan)
    for k in np.flatnonzero(~constant):
        shares[:, k], explained[k] = game.shares(outputs[:, k])

    problems = undefined(names, constant, len(kept)) + _doubts(names, outputs, shares, explained)
    rows = pd.Index(table.columns, name="input")
    result = Importance(
        table=labelled(dict(zip(_COLUMNS, shares, strict=True)), rows, names),
        explained=float(explained[0]) if names is None else pd.Series(explained, index=names),
        verdict=Reliability(tuple(problems)),
        draws=len(kept),
    )
    result.verdict.warn()
    return result


class _Game:
    """The subsets of inputs to regress on, and the weights that turn their v into effects."""

    def __init__(self, inputs: Array) -> None:
        self._regression = Regression(inputs)
        count = inputs.shape[1]
        schemes = [_every_subset(count)] if count <= _MAX_EXACT_INPUTS else _random_orders(count)
        # The single inputs come first, and the full set is the last.
        subsets = {frozenset({i}) for i in range(count)}.union(*schemes) - {frozenset()}
        self._subsets = sorted(subsets, key=lambda subset: (len(subset), sorted(subset)))
        self._weights = np.array(
            [[scheme.get(s, np.zeros(count)) for s in self._subsets] for scheme in schemes]
        )

    def shares(self, output: Array) -> tuple[list[Array], float]:
        """The table's columns for one standardised output, and the share explained."""
        count, mean_weights = self._weights.shape[-1], self._weights.mean(axis=0)
        losses = [batch_means(loss) for loss in self._regression.losses(output, self._subsets)]
        batches = [np.column_stack(losses), batch_means(output**2)]

        def effects(loss: Array, variance: Array) -> Array:
            gains = np.maximum((1 - loss / variance) @ mean_weights, np.finfo(float).tiny)
            return gains / gains.sum()

        explained, explained_error = jackknife(lambda loss, variance: 1 - loss / variance, batches)
        shapley, shapley_error = jackknife(effects, batches)
        if len(self._weights) > 1:
            by_scheme = explained @ self._weights / max(explained[-1], np.finfo(float).eps)
            shapley_error = np.hypot(shapley_error, jackknife(np.positive, [by_scheme])[1])
        explained = np.clip(explained, 0, 1)
        errors = np.nan_to_num([explained_error[:count], shapley_error], nan=1).clip(max=1)
        return [explained[:count], errors[0], shapley, errors[1]], explained[-1]


def _every_subset(count: int) -> dict[Subset, Array]:
    """The exact weight of each subset's v in each input's Shapley effect."""
    weights = {}
    for size in range(1, count + 1):
        inside = 1 / (size * comb(count, size))
        outside = -inside * size / max(count - size, 1)
        for members in combinations(range(count), size):
            weights[frozenset(members)] = np.where(np.isin(range(count), members), inside, outside)
    return weights


def _random_orders(count: int) -> list[dict[Subset, Array]]:
    """Independent estimates of those weights, each from one order and its reverse."""
    rng = np.random.default_rng(0)
    schemes = []
    for _ in range(_ORDER_PAIRS):
        weights: dict[Subset, Array] = {}
        forwards = rng.permutation(count).tolist()
        for order in (forwards, forwards[::-1]):
            for place, i in enumerate(order):
                weights.setdefault(frozenset(order[: place + 1]), np.zeros(count))[i] += 0.5
                weights.setdefault(frozenset(order[:place]), np.zeros(count))[i] -= 0.5
        schemes.append(weights)
    return schemes


def _doubts(names: pd.Index | None, outputs: Array, shares: Array, explained: Array) -> list[str]:
    problems = []
    errors = shares[1::2].max(axis=(0, 2))
    # Kish's effective number of the draws that carry the variance, were their squares weights.
    carrying = len(outputs) / np.maximum(np.mean(outputs**4, axis=0), 1)
    vague = (errors > _LARGEST_ERROR) | (carrying < _LEAST_CARRYING_DRAWS)
    if vague.any():
        problems.append(
            f"{len(outputs):,} draws are too few for {name_outputs(names, vague)}: its variance "
            f"rests on about {carrying[vague].min():,.0f} of them, and the shares are uncertain "
            f"by {errors[vague].max():.2f} or more. Use more draws; if the output has a long "
            "tail, study its logarithm."
        )
    partial = explained < _LEAST_EXPLAINED
    if partial.any():
        problems.append(
            f"Together the inputs explain only {explained[partial].min():.0%} of the variance of "
            f"{name_outputs(names, partial)}, and the Shapley effects divide that part alone. An "
            "input may be missing, or the output may be too rough to learn from these draws."
        )
    return problems
