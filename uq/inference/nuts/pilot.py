"""A short run of the fast engine, from which NUTS takes its coordinates and its start.

The path, and the slopes along it, are regressed on the parameters. A poor pilot makes NUTS slower,
but cannot change the posterior.
"""

from dataclasses import replace
from itertools import combinations_with_replacement
from types import ModuleType

import numpy as np

from uq.inference.estimates import Estimates
from uq.inference.fast import sample
from uq.inference.model.drivers import Values
from uq.inference.model.slopes import row_slopes, step_slopes
from uq.inference.model.state_space import Model
from uq.inference.nuts.prior import Line
from uq.numerics.arrays import Array, Symbolic

_MOST_CELLS = 200_000
# Products level off this many sd from the pilot's mean, where they were not fitted.
_REACH = 4.0
_MOST_INTERACTING = 8
_OF_OBSERVATIONS = ("tau", "q", "nu", "season")


class Pilot:
    """The pilot's draws, which are the last axis of `values`, `path` and the slopes.

    first_prior: the mean and sd of ln depletion where that is drawn with the later states, as it
        is when an observation pins it. As a parameter it would form a funnel with tau.
    predictors: the parameters that the surfaces follow.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        draws = int(np.clip(_MOST_CELLS / 4 / len(model.design.times), 100, 500))
        short = replace(model.settings, engine="fast", chains=4, draws=draws, min_ess=500)
        brief = Model(model.series, replace(short, max_sweeps=300, seed=0))
        fit = Estimates(brief, sample(brief))
        self.values, self.path = {name: fit.values[name] for name in model.priors}, fit.path
        _, self.step_slopes = step_slopes(model, self.values, self.path)
        self.row_slopes = [row_slopes(model, b, self.values, self.path) for b in model.measurements]
        self.first_prior = model.priors["depletion"].lognormal if _starts_pinned(model) else None
        self.predictors = [
            name
            for name, prior in model.priors.items()
            if prior.distribution is not None and not (name == "depletion" and self.first_prior)
        ]
        lines = self._on_lines(self.values, np)
        self._centre = np.array([line.mean() for line in lines])
        self._width = np.array([line.std() or 1.0 for line in lines])
        self._features = self.features(self.values, np)

    def _on_lines(self, values: Values, xp: ModuleType) -> list[Symbolic]:
        priors = self.model.priors
        return [Line(*priors[name].support).forward(values[name], xp) for name in self.predictors]

    def features(self, values: Values, xp: ModuleType) -> Symbolic:
        """One, each predictor, and the products of those that shape the path."""
        lines = zip(self._on_lines(values, xp), self._centre, self._width, strict=True)
        scores = {n: (u - c) / w for n, (u, c, w) in zip(self.predictors, lines, strict=True)}
        linear = xp.stack([0 * values["r"] + 1, *scores.values()])
        shaping = [i for i, n in enumerate(scores, 1) if not n.startswith(_OF_OBSERVATIONS)]
        shaping = shaping[:_MOST_INTERACTING]
        if not shaping:
            return linear
        left, right = np.array(list(combinations_with_replacement(shaping, 2))).T
        bounded = _REACH * xp.tanh(linear / _REACH)
        return xp.concatenate([linear, bounded[left] * bounded[right]])

    def surface(self, draws: Array, features: Symbolic) -> Symbolic:
        """What the pilot's `draws` of any array would be at the parameters behind `features`."""
        flat = draws.reshape(-1, draws.shape[-1])
        if not np.ptp(flat, axis=1).any():
            return draws[..., 0]
        normal = self._features @ self._features.T + 1e-3 * np.eye(len(self._features))
        coefficients = np.linalg.solve(normal, self._features @ flat.T)
        return (features @ coefficients).reshape(draws.shape[:-1])


def _starts_pinned(model: Model) -> bool:
    first = model.design.series[model.design.step == 0]
    return any(not (q and model.priors[q].flat) for q in (model.q_names[each] for each in first))
