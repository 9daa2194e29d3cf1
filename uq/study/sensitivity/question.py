"""What a sensitivity analysis asks of a subject: its inputs, its base case and its outputs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from uq.dynamics import GrowthMixture, Stock
from uq.numerics.arrays import Floats
from uq.numerics.distributions import Distribution
from uq.rvt import RandomLogistic
from uq.study.density.model import random_logistic, with_density_model, with_future
from uq.study.outputs import (
    LOGISTIC_OUTPUTS,
    STOCK_OUTPUTS,
    anomaly_parameters,
    law_parameters,
    named_output,
    require_outputs,
)
from uq.study.subject.opening import with_stock
from uq.study.subject.subject import Subject

_LOGISTIC_DRAWS = 4096


@dataclass(frozen=True, eq=False)
class Question:
    """What the studies need to know of a model.

    model, base: the model, and each input's value in the base case, which is at the medians.
    output: from an output's name to its function of any of the inputs.
    outputs: the names to study.
    draws, on_draws: draws of the uncertain inputs, if any, and an output's value for each.
    distributions: the inputs' own, if they are independent.
    """

    model: Stock | RandomLogistic
    base: Mapping[str, float]
    horizon: float
    output: Callable[..., Callable[..., Any]]
    outputs: list[str]
    draws: pd.DataFrame
    on_draws: Callable[[str], Floats]
    distributions: Mapping[str, Distribution]


def is_random_logistic(subject: Subject) -> bool:
    """Whether the model file describes a random logistic, and nothing asks for its noise."""
    asked = {name.removeprefix("log_") for name in subject.model.sensitivity.outputs}
    has_stock = subject.fit or subject.model.stock or subject.given
    if has_stock or asked & (STOCK_OUTPUTS.keys() - LOGISTIC_OUTPUTS.keys()):
        return False
    return subject.density.has_own_model


def with_studied_model(subject: Subject) -> Subject:
    """The subject with its random logistic, or else with a stock."""
    return with_density_model(subject) if is_random_logistic(subject) else with_stock(subject)


def question_of(subject: Subject, *, brief: bool) -> Question:
    """The question that `subject` poses."""
    question = _of_logistic(subject) if is_random_logistic(subject) else _of_stock(subject, brief)
    require_outputs(question.outputs, question.model)
    return question


def _of_logistic(subject: Subject) -> Question:
    model, settings = with_future(random_logistic(subject), subject), subject.model.sensitivity
    density, horizon = subject.density, settings.horizon
    last = density.end or max(density.times, default=model.t0)
    if last > model.t0 and "horizon" not in settings.model_fields_set:
        horizon = last - model.t0
    draws = model.sample(_LOGISTIC_DRAWS if model.independent else None, seed=subject.model.seed)
    fixed = {n: x for n in ("p0", "r", "K") if isinstance(x := getattr(model, n), float)}
    output = partial(named_output, model=model, horizon=horizon)
    return Question(
        model=model,
        base=fixed | draws.median().to_dict(),
        horizon=horizon,
        output=output,
        outputs=list(dict.fromkeys(settings.outputs or LOGISTIC_OUTPUTS)),
        draws=draws,
        on_draws=lambda name: output(name)(**draws.to_dict("series")),
        distributions=model.inputs if model.independent else {},
    )


def _of_stock(subject: Subject, brief: bool) -> Question:
    settings, levels = subject.model.sensitivity, subject.model.levels
    stock, policy, money = subject.stock, subject.policy, subject.money
    typical = stock.median(), policy.median(), money and money.median()
    ask = partial(
        named_output, horizon=settings.horizon, limit=levels.limit, extinction=levels.extinction
    )
    values = _parameters(subject)
    distributions = {n: each for n, each in subject.inputs.items() if not isinstance(each, float)}
    uncertain = _posterior(subject) if subject.is_drawn else {}
    uncertain |= {name: values[name] for name in distributions}
    medians = {name: float(np.median(each)) for name, each in values.items()}
    return Question(
        model=typical[0],
        base={
            name: x
            for name, x in medians.items()
            if x or name in (*settings.ranges, "anomaly_start")
        },
        horizon=settings.horizon,
        output=lambda name: ask(name, *typical),
        outputs=list(dict.fromkeys(settings.outputs or _default_outputs(subject, brief))),
        draws=pd.DataFrame(uncertain),
        on_draws=cache(lambda name: ask(name, stock, policy, money)()),
        distributions={} if subject.is_drawn else distributions,
    )


def _parameters(subject: Subject) -> dict[str, Floats]:
    """Each parameter that a user might change: a number or draws."""
    stock, policy, money = subject.stock, subject.policy, subject.money
    values = law_parameters(stock)
    values |= {"sigma": stock.sigma, **anomaly_parameters(stock)}
    if subject.is_drawn or "x0" in subject.inputs:
        values["x0"] = stock.x0
    if np.any(stock.q != 1):
        values["q"] = stock.q
    values |= {name: getattr(policy, name) for name in ("effort", "catch") if hasattr(policy, name)}
    return values | (vars(money) if money else {})


def _posterior(subject: Subject) -> dict[str, Floats]:
    """What differs between the draws. The current F is left out: the size and the catch fix it."""
    stock = subject.stock
    draws = law_parameters(stock) | {"sigma": stock.sigma} | anomaly_parameters(stock)
    if stock.growth.has_capacity:
        draws["final_depletion"] = stock.x0 / stock.growth.K
    else:
        draws["x0"] = stock.x0
    if subject.model.fishing or subject.money:
        draws["q"] = stock.q
    if isinstance(stock.growth, GrowthMixture):
        draws["growth_law"] = choice = np.asarray(stock.growth.choice, dtype=float)
        for index, law in enumerate(stock.growth.laws):
            for name in sorted(vars(law).keys() - {"r", "K"}):
                # Under the other laws the parameter does nothing, so it is held still there.
                own = getattr(law, name)
                draws[name] = np.where(choice == index, own, draws.get(name, np.median(own)))
    return {name: each for name, each in draws.items() if np.ptp(each) > 0}


def _default_outputs(subject: Subject, brief: bool) -> list[str]:
    if brief:
        return ["limit_probability", "size"]
    if not subject.stock.growth.has_capacity:
        return ["limit_probability", "extinction_probability", "size"]
    value = ["sustainable_profit", "present_value"] if subject.money else ["msy"]
    if subject.is_drawn:
        return ["limit_probability", "extinction_probability", "size", *value]
    return ["limit_probability", "log_passage_time", "equilibrium", "sustainable_effort", *value]
