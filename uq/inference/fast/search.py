"""The search for the mode of the states, and so for the linear model nearest to the true one.

Gauss-Newton steps move a path towards the mode. Each linearises the model along the path and
smooths the result. The outcome only shapes a proposal, so it need not be exact; it must only be a
fixed function of the parameters, lane by lane.
"""

from typing import NamedTuple

import numpy as np

from uq.inference.fast.lanes import put_lanes, widest_gap
from uq.inference.fast.smoother import Filtered, filter_back, smooth
from uq.inference.model.drivers import Values
from uq.inference.model.linearisation import Linear, driver_steps, gaussian_rows, layout, linearise
from uq.inference.model.presets import exhausting_q
from uq.inference.model.state_space import Model
from uq.numerics.arrays import Array

# The error of a linear step grows as the square of a move, and counts against the step's sd.
_TOLERANCE_PER_ROOT_SD = 0.9
_LONGEST_MOVE = 1.0
_WALK_VARIANCE = 0.01
_NEGLIGIBLE_Q = 1e-4


class Guess(NamedTuple):
    """A point of the search: the states as (states, times, lanes), and the flat ln q."""

    path: Array
    log_q: Array


class ModeSearch:
    """Finds the linear model. `flat` names the catchabilities that it solves for.

    Those are the ones whose prior is flat in logs, and the `uniform` ones. Draws from a prior like
    JABBA's, from 0 to 1000, lie many powers of ten from the truth, and a sampler that starts there
    explains the gap with a huge sigma and never leaves.

    `first_prior` is the mean and sd of the first state where that is solved for too, as it is when
    its prior is lognormal and an observation pins it. As a parameter it would form a funnel with
    tau. An index with a flat q pins nothing: the whole path can then slide further than any linear
    model holds, and draws from one would seldom reach the tails. `latent_start` solves for it
    all the same.
    """

    def __init__(self, model: Model, latent_start: bool = False) -> None:
        self.model = model
        names = [name for name in dict.fromkeys(model.q_names) if name]
        self.uniform = [name for name in names if _is_wide_uniform(model, name)]
        self.flat = [name for name in names if model.priors[name].flat or name in self.uniform]
        self._tilt = np.isin(self.flat, self.uniform)[:, None].astype(float)
        self.layout = layout(model, self.flat)
        first_rows = np.flatnonzero(model.design.step == 0)
        pinned = latent_start or (self.layout.group[first_rows] < 0).any()
        self.first_prior = model.priors["depletion"].lognormal if pinned else None
        self.tolerance = _TOLERANCE_PER_ROOT_SD
        self._units = [*(driver.unit for driver in model.drivers.values()), 1.0]

    def __call__(
        self, values: Values, guess: Guess | None, iterations: int
    ) -> tuple[Linear, Filtered]:
        """The linear model and its filter. Lanes that have settled drop out."""
        if self.first_prior:
            values = {**values, "depletion": np.full_like(values["K"], np.exp(self.first_prior[0]))}
        guess = guess or self._first_guess(values)
        result = linear, filtered = self._about(guess, values)
        active = np.arange(len(values["K"]))
        for _ in range(iterations - 1):
            mode = smooth(linear, filtered)
            gaps = zip(self._units, mode.path, guess.path, strict=True)
            distance = np.max([unit * widest_gap(new, old) for unit, new, old in gaps], axis=0)
            tolerance = self.tolerance * linear.variance[-1, -1] ** 0.25
            going = np.flatnonzero(distance > tolerance)
            if not going.size:
                break
            path, share = guess.path.take(going, axis=-1), _LONGEST_MOVE / distance[going]
            path += np.minimum(share, 1) * (mode.path.take(going, axis=-1) - path)
            guess = Guess(path, mode.levels.take(going, axis=-1))
            active, values = active[going], {name: value[going] for name, value in values.items()}
            linear, filtered = self._about(guess, values)
            for whole, part in zip((*result[0], *result[1]), (*linear, *filtered), strict=True):
                put_lanes(_rows(whole), active, _rows(part))
        return result

    def with_levels(self, values: Values, log_q: Array) -> Values:
        """`values` with the flat catchabilities."""
        return {**values, **dict(zip(self.flat, np.exp(log_q), strict=True))}

    def _about(self, guess: Guess, values: Values) -> tuple[Linear, Filtered]:
        path = dict(zip(self.model.states, guess.path, strict=True))
        scaled = self.with_levels(values, guess.log_q)
        return self._filtered(linearise(self.model, scaled, path, self.flat))

    def _filtered(self, linear: Linear) -> tuple[Linear, Filtered]:
        if self.first_prior:
            linear.variance[0, -1] = self.first_prior[1] ** 2
        return linear, filter_back(self.layout, linear, self._tilt)

    def _first_guess(self, values: Values) -> Guess:
        """The mode of a random walk through the observations."""
        model, design = self.model, self.model.design
        slope, intercept, variance = driver_steps(model, values)
        slope[1:, -1, len(model.states) - 1] = 1
        variance[1:, -1] = (values["sigma"] ** 2 + _WALK_VARIANCE) * design.years[:, None]
        rows = gaussian_rows(model, values, None, self.flat)
        mode = smooth(*self._filtered(Linear(slope, intercept, variance, *rows)))
        # Where the catch would empty the stock the transition is flat, and shows no way out.
        least = np.log(1.25 * design.catch[1:, None]) - np.log(values["K"])
        np.maximum(mode.path[-1, 1:-1], least, out=mode.path[-1, 1:-1])
        if model.walk:
            log_f = mode.path[model.states.index("log_f")]
            np.minimum(log_f, -np.log(design.years.max()), out=log_f)
        return Guess(mode.path, mode.levels)


def _is_wide_uniform(model: Model, q: str) -> bool:
    prior, design = model.priors[q], model.design
    if prior.family != "uniform" or not design.greatest_catch:
        return False
    low, high = np.divide(prior.support, exhausting_q(design, q))
    return bool(low < _NEGLIGIBLE_Q and high >= 1)


def _rows(array: Array) -> Array:
    return array.reshape(-1, array.shape[-1])
