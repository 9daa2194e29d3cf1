"""Which parameters a model has, and the prior of each: the user's, or a weak default.

The defaults read the data only for their scale, so none of them depends on the units.
"""

import dataclasses
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from uq.dynamics import Allee, Growth, PellaTomlinson
from uq.errors import InputError, suggest
from uq.inference.model.design import Design
from uq.inference.model.priors import POSITIVE, Prior, lognormal, read_prior
from uq.inference.model.settings import Settings

# Medians and standard deviations in logs.
_LOGNORMAL_DEFAULTS = {
    "r": (0.25, 0.9),
    "sigma": (0.1, 0.8),
    "tau": (0.15, 0.9),
    "depletion": (0.7, 0.6),
    "shape": (2.0, 0.5),
}
_STUDENT_DEGREES = 4.0
_DATED_DEPLETION = re.compile(r"depletion[\[_ ](\d+(?:\.\d*)?)\]?")


def tau_names(design: Design, settings: Settings) -> tuple[str, ...]:
    """The name of each observed series' tau."""
    if settings.shared_tau or len(design.names) == 1:
        return ("tau",) * len(design.names)
    return tuple(f"tau[{name}]" for name in design.names)


def q_names(design: Design) -> tuple[str | None, ...]:
    """The name of each observed series' catchability, or None for a biomass, whose q is 1."""
    alone = sum(kind != "biomass" for kind in design.kinds) == 1
    return tuple(
        None if kind == "biomass" else "q" if alone else f"q[{name}]"
        for name, kind in zip(design.names, design.kinds, strict=True)
    )


def law_keys(law: type[Growth]) -> set[str]:
    """The names by which a prior may be set on a parameter of this growth law."""
    names = {field.name for field in dataclasses.fields(law)}
    return names | {"A_over_K"} if issubclass(law, Allee) else names


def resolve_priors(
    design: Design, settings: Settings
) -> tuple[dict[str, Prior], dict[float, Prior]]:
    """The prior of each parameter by name, and those on depletion in later years by year."""
    given, dated = _split_dated(settings.priors, design)
    names = _parameter_names(design, settings, given)
    stated = {name: _key_for(name, given, design) for name in names}
    known = {key for name in names for key in _keys(name, design)}
    for key in given:
        if key not in known:
            raise InputError(
                f"There is a prior for {key!r}, which this {settings.growth_name} model does not "
                f"have. {suggest(key, names)}"
            )
    priors = {
        name: _default(name, design, settings)
        if key is None
        else read_prior(name, given[key], _domain(name, settings))
        for name, key in stated.items()
    }
    _require_some_error(priors, design, settings)
    return priors, dated


def _parameter_names(design: Design, settings: Settings, given: Mapping[str, Any]) -> list[str]:
    law = [field.name for field in dataclasses.fields(settings.law)]
    if issubclass(settings.law, Allee):
        if "A" in given and "A_over_K" in given:
            raise InputError("There are priors for both A and A_over_K. Keep one of them.")
        if "A" not in given:
            law[law.index("A")] = "A_over_K"
    taus = dict.fromkeys(tau_names(design, settings))
    degrees = ["nu"] if settings.errors == "student" else []
    return [*law, "sigma", *taus, "depletion", *filter(None, q_names(design)), *degrees]


def _keys(name: str, design: Design) -> list[str]:
    """The keys that set a parameter's prior, the most specific first."""
    family = name.partition("[")[0]
    if name == "q":
        return [f"q[{design.names[q_names(design).index('q')]}]", "q"]
    if name == "tau" and len(design.names) == 1:
        return [f"tau[{design.names[0]}]", "tau"]
    return [name, family]


def _key_for(name: str, given: Mapping[str, Any], design: Design) -> str | None:
    return next((key for key in _keys(name, design) if key in given), None)


def _split_dated(
    priors: Mapping[str, Any], design: Design
) -> tuple[dict[str, Any], dict[float, Prior]]:
    """Set the priors like "depletion[1995]" apart. One for the first year is plain depletion."""
    plain, dated = {}, {}
    first, last = design.times[[0, -1]]
    for key, given in priors.items():
        match = _DATED_DEPLETION.fullmatch(str(key))
        if match is None:
            plain[key] = given
        elif (year := float(match[1])) == first and "depletion" not in priors:
            plain["depletion"] = given
        elif first < year <= last:
            prior = read_prior(key, given)
            # A state cannot be pinned exactly, so a number holds it to within about 1%.
            dated[year] = prior if prior.value is None else Prior(lognormal(prior.value, 0.005))
        else:
            raise InputError(
                f"There is a prior for {key!r}. Choose a year after {first:g}, up to {last:g}; "
                "the prior for the first year is called 'depletion'."
            )
    return plain, dated


def outlived_keys(priors: Mapping[str, Any], design: Design, settings: Settings) -> set[str]:
    """The keys of the priors on a year past the end of `design`, or on a series that it lacks."""
    observers = [*tau_names(design, settings), *filter(None, q_names(design))]
    known = {key for name in observers for key in _keys(name, design)}
    dated = {key: _DATED_DEPLETION.fullmatch(key) for key in priors}
    late = {key for key, match in dated.items() if match and float(match[1]) > design.times[-1]}
    return late | {key for key in priors if key.partition("[")[0] in ("tau", "q")} - known


def _domain(name: str, settings: Settings) -> tuple[float, float]:
    if name == "A_over_K":
        return -math.inf, 1.0
    extras = law_keys(settings.law) - {"r", "K"}
    if name in extras and not issubclass(settings.law, PellaTomlinson):
        return -math.inf, math.inf
    return POSITIVE


def _default(name: str, design: Design, settings: Settings) -> Prior:
    family = name.partition("[")[0]
    if family == "q":
        return Prior(default=True)
    if name == "nu":
        return Prior(value=_STUDENT_DEGREES, default=True)
    if name == "K":
        return Prior(_capacity_prior(design), default=True)
    if name == "A_over_K":
        return Prior(stats.uniform(-1, 1), default=True)
    if family in _LOGNORMAL_DEFAULTS and _domain(name, settings) == POSITIVE:
        median, log_sd = _LOGNORMAL_DEFAULTS[family]
        median *= _pace(design) ** {"r": 1, "sigma": 0.5}.get(name, 0)
        return Prior(lognormal(median, log_sd), default=True)
    raise InputError(
        f"{settings.growth_name}'s parameter {name} has no default prior. "
        f"Give one, or a number to fix it, as in priors={{{name!r}: ...}}."
    )


def _pace(design: Design) -> float:
    """1, or the steps in a year for a culture that is counted every few days for under a year."""
    step = float(np.median(design.years))
    return 1 / step if step < 1 / 26 and np.ptp(design.times) < 1 else 1.0


def _capacity_prior(design: Design) -> Any:
    """K is somewhat above the greatest biomass seen, or else several times the greatest catch."""
    absolute = np.array([kind == "biomass" for kind in design.kinds])[design.series]
    if absolute.any():
        return lognormal(1.5 * design.value[absolute].max(), 1.0)
    taken = np.append(0, np.cumsum(design.catch))
    span = min(1.0, design.times[-1] - design.times[0])
    in_a_year = np.interp(design.times + span, design.times, taken) - taken
    greatest = in_a_year.max() / span
    if greatest == 0:
        raise InputError(
            "Every catch is zero and there is no biomass, so nothing sets the size of the stock. "
            "Call the column 'biomass' if it is one, or give a prior for K."
        )
    return lognormal(10 * greatest, 1.2)


def _require_some_error(priors: Mapping[str, Prior], design: Design, settings: Settings) -> None:
    for place, name in enumerate(tau_names(design, settings)):
        if priors[name].value == 0 and not design.se[design.series == place].all():
            raise InputError(
                f"{name} is fixed at 0, but some values of {design.names[place]} have no standard "
                "error of their own. Fix it at a small number instead, such as 0.01."
            )
