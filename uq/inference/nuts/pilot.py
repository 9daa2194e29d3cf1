"""A rough Gaussian picture of the posterior, from which NUTS takes its coordinates and its start.

The parameters, catch errors and states are fitted by least squares, with each prior taken as normal
on its `Line`. The joint mode of sigma and tau is at zero, so they are held during that fit. Between
fits they take a scoring step on the likelihood with everything else integrated out (Harville,
1977). A poor pilot makes NUTS slower, but cannot change the posterior.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize

from uq.errors import InputError
from uq.inference.model.state_space import Model
from uq.inference.nuts.prior import Line, centre_and_width
from uq.numerics.arrays import Array, Floats

_ROUNDS = 6
_NUDGE = 1e-6
_WIDEST_LOG_PRIOR = 3.0


@dataclass(frozen=True, eq=False)
class Pilot:
    """The pilot's best point, and the slopes of its standardised misfits there.

    values: each free parameter. catch_errors, states: as in `Posterior`, less the first state.
    sd: of each step's misfit to the dynamics, then of each misfit to the data. An outlier's is
        raised, and a prior on a later depletion counts as data.
    residuals: those misfits over their sd.
    by_parameters, by_catch_errors, by_states: the Jacobians of the residuals; the first by name.
    """

    values: dict[str, float]
    catch_errors: Array
    states: Array
    sd: Array
    residuals: Array
    by_parameters: dict[str, Array]
    by_catch_errors: Array
    by_states: Array


def run_pilot(model: Model) -> Pilot:
    """Fit the pilot."""
    squares = _LeastSquares(model)
    point = squares.start()
    with np.errstate(all="ignore"):
        if not np.isfinite(squares.residuals(point[:, None])).all():
            raise InputError(
                f"The {model.settings.growth_name} model gives no finite number at the medians of "
                "its priors. Check the priors, their units and the growth law."
            )
        for _ in range(_ROUNDS):
            point = squares.rescale(squares.fit(point))
        return squares.pilot(squares.fit(point))


class _Misfits(NamedTuple):
    """How far the states are from the dynamics and from the data, and the variance of each gap."""

    process: Array
    process_variance: Array
    data: Array
    data_variance: Array


class _LeastSquares:
    """A point holds the free parameters in units of their priors, the catch errors and the states.

    Residuals are the process misfits, the data misfits and the priors, each over its sd.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        free = {name: prior for name, prior in model.priors.items() if not prior.fixed}
        self.names = list(free)
        self.lines = [Line(*prior.support) for prior in free.values()]
        placed = [(0.0, 1.0) if prior.flat else centre_and_width(prior) for prior in free.values()]
        self.centres, self.widths = np.reshape(placed, (-1, 2)).T
        vague = np.isfinite([line.low for line in self.lines]) & (self.widths > _WIDEST_LOG_PRIOR)
        self.flat = vague | np.array([prior.flat for prior in free.values()], dtype=bool)
        self.widths[vague] = 1.0
        self.ends = np.cumsum([len(free), len(model.design.uncertain), len(model.design.catch)])
        noise = {"sigma", "nu", *model.tau_names}
        self.held = np.flatnonzero([name in noise for name in free])
        self.moving = np.setdiff1d(np.arange(self.ends[-1]), self.held)
        self.inflation: Floats = 1.0
        levels = np.array([0.16, 0.5, 0.84])
        dated = [prior.distribution.ppf(levels) for prior in model.depletion_priors.values()]
        self.dated = np.log(dated).reshape(-1, 3).T[..., None]

    def start(self) -> Array:
        """The priors' medians and a level stock, with each flat q set to match it."""
        point = np.zeros(self.ends[-1])
        point[self.ends[1] :] = np.log(self.values(point[:, None])["depletion"])
        gaps = self.misfits(point[:, None]).data[: len(self.model.design.series), 0]
        for series, name in enumerate(self.model.q_names):
            if name in self.names and self.flat[place := self.names.index(name)]:
                point[place] = -gaps[self.model.design.series == series].mean()
        return point

    def values(self, points: Array) -> dict[str, Array]:
        """Every parameter in the user's units. Each column of `points` is one point."""
        along = self.centres[:, None] + self.widths[:, None] * points[: self.ends[0]]
        fixed = {name: np.full(points.shape[1], value) for name, value in self.model.fixed.items()}
        free = zip(self.names, self.lines, along, strict=True)
        return fixed | {name: line.backward(u) for name, line, u in free}

    def misfits(self, points: Array) -> _Misfits:
        model, values = self.model, self.values(points)
        _, uncertain, later = np.split(points, self.ends[:2])
        errors = np.zeros_like(later)
        errors[model.design.uncertain] = uncertain
        states = np.vstack([np.log(values["depletion"]), later])
        growth, catch = model.growth(values), model.catches(errors)
        step = model.transition(growth, values["sigma"], states[:-1], catch)
        observed = model.observation_mean(values, states) - np.log(model.design.value)[:, None]
        low, median, high = self.dated
        dated = model.dated_states(states) - median
        dated_variance = np.broadcast_to((high - low) ** 2 / 4, dated.shape)
        variance = np.vstack([model.observation_variance(values), dated_variance])
        return _Misfits(later - step.mean, step.variance, np.vstack([observed, dated]), variance)

    def variances(self, points: Array) -> Array:
        found = self.misfits(points)
        return np.vstack([found.process_variance, found.data_variance * self.inflation])

    def residuals(self, points: Array, sd: Floats = 1.0) -> Array:
        found = self.misfits(points)
        priors = points[: self.ends[1]].copy()
        priors[np.flatnonzero(self.flat)] *= 1e-3
        return np.vstack([np.vstack([found.process, found.data]) / sd, priors])

    def jacobian(self, point: Array, sd: Array) -> Array:
        nudged = self.residuals(point[:, None] + _NUDGE * np.eye(len(point)), sd)
        return np.nan_to_num(
            (nudged - self.residuals(point[:, None], sd)) / _NUDGE, posinf=0, neginf=0
        )

    def fit(self, point: Array) -> Array:
        """The best point at the variances of `point`."""
        sd = np.sqrt(self.variances(point[:, None]))

        def placed(moved: Array) -> Array:
            whole = point.copy()
            whole[self.moving] = moved
            return whole

        best = optimize.least_squares(
            lambda moved: self.residuals(placed(moved)[:, None], sd)[:, 0],
            point[self.moving],
            lambda moved: self.jacobian(placed(moved), sd)[:, self.moving],
            ftol=1e-3,
            max_nfev=25,
        )
        return placed(best.x)

    def rescale(self, point: Array) -> Array:
        """`point` with better values of sigma and tau. Outliers are also given less weight."""
        column = point[:, None]
        variances = self.variances(column)
        sd, count = np.sqrt(variances), len(variances)
        basis = np.linalg.qr(self.jacobian(point, sd)[:, self.moving]).Q[:count]
        freedom = 1 - (basis**2).sum(axis=1)
        squares = self.residuals(column, sd)[:count, 0] ** 2
        nudged = self.variances(column + _NUDGE * np.eye(len(point))[:, self.held])
        shares = np.log(nudged / variances) / (2 * _NUDGE)
        score = (squares - freedom) @ shares - point[self.held]
        information = 2 * freedom**2 @ shares**2 + 1
        if self.model.settings.errors == "student":
            nu, found = self.values(column)["nu"], self.misfits(column)
            self.inflation = (nu + found.data**2 / found.data_variance) / (nu + 1)
        point = point.copy()
        point[self.held] += np.clip(score / information, -1, 1)
        return point

    def pilot(self, point: Array) -> Pilot:
        column = point[:, None]
        sd = np.sqrt(self.variances(column))
        slopes = self.jacobian(point, sd)[: len(sd)]
        by_scores, by_catch_errors, by_states = np.split(slopes, self.ends[:2], axis=1)
        values, nudged = self.values(column), self.values(column + _NUDGE)
        by_parameters = {
            name: slope * _NUDGE / (nudged[name] - values[name])
            for name, slope in zip(self.names, by_scores.T, strict=True)
            if slope.any()
        }
        _, catch_errors, states = np.split(point, self.ends[:2])
        return Pilot(
            values={name: float(values[name][0]) for name in self.names},
            catch_errors=catch_errors,
            states=states,
            sd=sd[:, 0],
            residuals=self.residuals(column, sd)[: len(sd), 0],
            by_parameters=by_parameters,
            by_catch_errors=by_catch_errors,
            by_states=by_states,
        )
