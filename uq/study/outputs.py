"""Ready-made outputs, chosen by name, as functions of a model's parameters."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from uq.diffusion import Stationary, first_passage, forecast, persistence
from uq.dynamics import (
    ConstantCatch,
    ConstantEffort,
    Economics,
    GrowthMixture,
    HockeyStick,
    Policy,
    Stock,
    deterministic_msy,
)
from uq.dynamics.draws import count_draws
from uq.errors import InputError, require_choice
from uq.harvest import SustainableEffort, present_value, sustainable_effort
from uq.numerics.arrays import Floats, as_numbers
from uq.rvt import RandomLogistic
from uq.study.config.levels import Level, LevelsSection

_LEVELS = LevelsSection()
_STOCK_PARAMETERS = ("sigma", "x0", "q")
_ANOMALY_FIELDS = {f"anomaly_{field}": field for field in ("sd", "years", "start")}
_MONEY_PARAMETERS = tuple(field.name for field in fields(Economics))
# Shares and elasticities need three digits at most, and a study asks for thousands of solves.
_TOLERANCE = 1e-3
_LEAST_PROBABILITY = 1e-9
# With an anomaly the grid has two dimensions. Errors of 1% in each draw leave a share as it is.
_ROUGH_TOLERANCE, _ROUGH_FLOOR, _FEW_DRAWS = 0.03, 0.01, 100
_LEAST_WITH_ANOMALY = 1e-5


def law_parameters(stock: Stock) -> dict[str, Floats]:
    """The growth law's parameters, a user's own among them; for a mixture, those all laws share."""
    growth = stock.growth
    names = ["r", "K"] if isinstance(growth, GrowthMixture) else growth.parameters()
    return {name: getattr(growth, name) for name in names}


def least_probability(model: Stock | RandomLogistic) -> float:
    """The probability below which the outputs are not resolved."""
    varies = isinstance(model, Stock) and model.anomaly is not None
    return _LEAST_WITH_ANOMALY if varies else _LEAST_PROBABILITY


def anomaly_parameters(stock: Stock) -> dict[str, Floats]:
    """anomaly_sd, anomaly_years and anomaly_start, for a stock that has an anomaly."""
    names = _ANOMALY_FIELDS if stock.anomaly else {}
    return {name: getattr(stock.anomaly, field) for name, field in names.items()}


@dataclass(frozen=True)
class Case:
    """A fished stock, and what is asked of it."""

    stock: Stock
    policy: Policy
    money: Economics
    horizon: float
    limit: Level
    extinction: Level

    def changed(self, values: Mapping[str, Floats]) -> "Case":
        """The same case with other values for some parameters."""
        of_law, anomaly = list(law_parameters(self.stock)), self.stock.anomaly
        known = [
            *of_law,
            *anomaly_parameters(self.stock),
            *_STOCK_PARAMETERS,
            "effort",
            "catch",
            *_MONEY_PARAMETERS,
        ]
        for name in values:
            require_choice("An input", name, known)

        def among(names: Sequence[str]) -> dict[str, Floats]:
            return {name: values[name] for name in names if name in values}

        growth = self.stock.growth.replace(**among(of_law))
        # A stock that starts unfished does so at whatever K it is given.
        unfished = growth.has_capacity and np.array_equal(self.stock.x0, self.stock.growth.K)
        start = {"x0": growth.K} if unfished else {}
        if anomaly is not None:
            changes = among(list(_ANOMALY_FIELDS))
            anomaly = anomaly.replace(**{_ANOMALY_FIELDS[n]: x for n, x in changes.items()})
        stock = self.stock.replace(
            growth=growth, anomaly=anomaly, **start | among(_STOCK_PARAMETERS)
        )
        money = self.money.replace(**among(_MONEY_PARAMETERS))
        return Case(stock, self._fished(values), money, self.horizon, self.limit, self.extinction)

    def _fished(self, values: Mapping[str, Floats]) -> Policy:
        if "effort" in values and "catch" in values:
            raise InputError("Both effort and catch are inputs. Vary one of them.")
        rule = self.policy
        if "effort" in values:
            rule = rule if isinstance(rule, HockeyStick) else ConstantEffort(0)
            return rule.replace(effort=values["effort"])
        if "catch" in values:
            rule = rule if isinstance(rule, ConstantCatch) else ConstantCatch(0)
            return rule.replace(catch=values["catch"])
        return rule

    @cached_property
    def best(self) -> SustainableEffort:
        return sustainable_effort(self.stock, self.money)

    def passage(self, level: Level) -> Any:
        accuracy = self._accuracy(least_probability(self.stock))
        return first_passage(self.stock, self.policy, lower=level.size(self.stock), **accuracy)

    def size(self) -> Floats:
        law = forecast(self.stock, self.policy, self.horizon, **self._accuracy(_TOLERANCE))
        return law.at(self.horizon).mean()

    def _accuracy(self, floor: float) -> dict[str, float]:
        """A few cases are solved closely, since elasticities come from their differences."""
        if self.stock.anomaly and (count_draws(self.stock, self.policy) or 1) > _FEW_DRAWS:
            return {"tolerance": _ROUGH_TOLERANCE, "floor": _ROUGH_FLOOR}
        return {"tolerance": _TOLERANCE, "floor": floor}

    def margin(self) -> Floats:
        balance = persistence(self.stock, self.policy)
        return balance.growth - balance.fishing - balance.noise


def _logistic_msy(model: RandomLogistic, _: float, values: Mapping[str, Any]) -> Floats:
    r, K = (values.get(name, getattr(model, name)) for name in ("r", "K"))
    return as_numbers("r", r) * as_numbers("K", K) / 4


STOCK_OUTPUTS: Mapping[str, Callable[[Case], Floats]] = {
    "size": Case.size,
    "equilibrium": lambda case: Stationary(case.stock, case.policy).mean(),
    "msy": lambda case: deterministic_msy(case.stock.growth).msy,
    "margin": Case.margin,
    "limit_probability": lambda case: case.passage(case.limit).cdf(case.horizon),
    "extinction_probability": lambda case: case.passage(case.extinction).cdf(case.horizon),
    "passage_time": lambda case: case.passage(case.limit).mean(),
    "sustainable_effort": lambda case: case.best.effort,
    "sustainable_profit": lambda case: case.best.profit,
    "present_value": lambda case: present_value(
        case.stock, case.policy, case.money, case.horizon
    ).mean(),
}

LOGISTIC_OUTPUTS: Mapping[str, Callable[[RandomLogistic, float, Mapping[str, Any]], Floats]] = {
    "size": lambda model, horizon, values: model.size(model.t0 + horizon, **values),
    "equilibrium": lambda model, _, values: model.equilibrium_size(**values),
    "msy": _logistic_msy,
    "margin": lambda model, _, values: model.stability_margin(**values),
}


def named_output(
    name: str | Sequence[str],
    model: Stock | RandomLogistic,
    policy: Policy | None = None,
    economics: Economics | None = None,
    *,
    horizon: float = 20.0,
    limit: float | str | Level = _LEVELS.limit,
    extinction: float | str | Level = _LEVELS.extinction,
) -> Callable[..., Any]:
    """A function for `sobol`, `one_at_a_time` or `parameter_map`. Several names give a dict.

    For a `Stock`, the function takes any of its parameters, those of `economics`, and effort or
    catch; the others keep their values. An anomaly's are anomaly_sd, anomaly_years and
    anomaly_start. Called with none, it answers for each of the stock's draws.
    For a `RandomLogistic` it takes the random inputs.

    name: a key of `STOCK_OUTPUTS` or `LOGISTIC_OUTPUTS`. "log_" before it takes log10.
    horizon: in years from the start, for the size, the probabilities and the present value.
    limit, extinction: sizes, or multiples such as "0.3 Bmsy" that move with the parameters.
    """
    names = [name] if isinstance(name, str) else list(name)
    if not isinstance(model, Stock | RandomLogistic):
        raise InputError(f"model is {model!r:.80}. Give a uq.Stock or a uq.RandomLogistic.")
    if isinstance(model, RandomLogistic) and (policy or economics):
        raise InputError("A RandomLogistic has its own harvest. Leave out policy and economics.")
    require_outputs(names, model)
    plain = [each.removeprefix("log_") for each in names]
    levels = Level.parse(limit), Level.parse(extinction)
    rule, money = policy or ConstantEffort(0), economics or Economics()

    least = least_probability(model)

    def function(**values: Floats) -> Any:
        if isinstance(model, RandomLogistic):
            found = [LOGISTIC_OUTPUTS[each](model, horizon, values) for each in plain]
        else:
            case = Case(model, rule, money, horizon, *levels).changed(values)
            found = [STOCK_OUTPUTS[each](case) for each in plain]
        results = {each: _on_scale(each, x, least) for each, x in zip(names, found, strict=True)}
        return results[name] if isinstance(name, str) else results

    return function


def require_outputs(names: Sequence[str], model: Stock | RandomLogistic) -> None:
    """Refuse a name that this kind of model has no output for."""
    known = STOCK_OUTPUTS if isinstance(model, Stock) else LOGISTIC_OUTPUTS
    for name in names:
        require_choice("The output", str(name).removeprefix("log_"), known)


def _on_scale(name: str, values: Floats, least: float) -> Floats:
    if not name.startswith("log_"):
        return values
    if name.endswith("probability"):
        values = np.maximum(values, least)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log10(values)
