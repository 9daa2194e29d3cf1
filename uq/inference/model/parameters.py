"""Which parameters a model has, and the prior of each: the user's, or a default."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from uq.dynamics import Exponential, Growth, Parameter
from uq.errors import InputError, suggest
from uq.inference.model.counts import counted_series
from uq.inference.model.defaults import Defaults, pace
from uq.inference.model.derived import DERIVED
from uq.inference.model.design import Design
from uq.inference.model.fishing import DATED_F, season_names
from uq.inference.model.presets import SD_BOUNDS, preset_priors
from uq.inference.model.priors import POSITIVE, Prior, lognormal, read_belief, read_prior
from uq.inference.model.ratios import add_ratio, is_left_alone, ratio_names
from uq.inference.model.settings import Settings
from uq.inference.model.sharing import q_names, tau_names
from uq.inference.model.variances import on_sds, sd_key
from uq.numerics.arrays import Symbolic
from uq.numerics.specs import from_spec

VARYING_KEYS = frozenset({"anomaly_sd", "anomaly_years", "future_noise"})
# The model of a law with no K keeps these, as a unit of size and the first size in that unit.
OF_CAPACITY = frozenset({"K", "depletion"})
FINAL_DEPLETION = "final_depletion"
_RATIO = "_over_K"
_DATED_DEPLETION = re.compile(r"depletion[\[_ ](\d+(?:\.\d*)?)\]?")


def law_keys(law: type[Growth]) -> set[str]:
    """The names by which a prior may be set on a parameter of this growth law."""
    return {*law.parameters(), *(name + _RATIO for name in _sizes(law))}


def _sizes(law: type[Growth]) -> dict[str, Parameter]:
    """The law's parameters, but for K, that are in the units of K."""
    return {name: p for name, p in law.parameters().items() if p.unit == "size" and name != "K"}


def with_sizes(values: Mapping[str, Symbolic]) -> dict[str, Symbolic]:
    """`values`, and the size that each ratio like A_over_K stands for."""
    ratios = [name for name in values if name.endswith(_RATIO)]
    return {**values, **{name.removesuffix(_RATIO): values[name] * values["K"] for name in ratios}}


def within_domain(law: type[Growth], values: Mapping[str, Symbolic]) -> Symbolic:
    """Whether each size with a prior of its own lies in its domain, which moves with K."""
    inside = True
    for name, parameter in _sizes(law).items():
        if name + _RATIO not in values:
            ratio = values[name] / values["K"]
            own = (ratio > parameter.above) & (ratio < parameter.below)
            inside = own if inside is True else inside & own
    return inside


class Priors(NamedTuple):
    """The priors of a model.

    parameters: that of each parameter, by name.
    dated: those on depletion in later years, by year.
    further: those on any of `DERIVED`, on ratios of errors, on F in a year, and on "future_noise",
        which no data inform.
    """

    parameters: dict[str, Prior]
    dated: dict[float, Prior]
    further: dict[str, Prior]


def resolve_priors(design: Design, settings: Settings, effects: Sequence[str] = ()) -> Priors:
    """Every prior of a model. `effects` names the parameters of its covariates."""
    stated = on_sds(settings.priors, SD_BOUNDS.get(settings.like, {}))
    given, dated = _split_dated(stated, design)
    if not settings.law.has_capacity and (keys := capacity_keys(settings.priors)):
        raise InputError(
            f"There is a prior for {min(keys)!r}, but {settings.growth_name} growth has no "
            "carrying capacity. Leave the prior out, or use a law that has one, such as logistic."
        )
    names = [*_parameter_names(design, settings, given), *effects]
    dated_f = [key for key in given if DATED_F.fullmatch(str(key))]
    if design.is_catch_only and not dated:
        raise InputError(
            "There are only catches, which cannot show the state of the stock. Add a biomass, an "
            "index or an effort. Or state what share of K was left at the end, as in "
            "priors={'final_depletion': (0.2, 0.6)} or --prior final_depletion=0.2,0.6; the result "
            "will then rest on that prior."
        )
    _require_known(given, [*names, *ratio_names(names), *DERIVED, *dated_f], design, settings)
    defaults = Defaults(design, settings.varying, given, settings.law.has_capacity)
    priors = {
        name: _default(name, design, settings, defaults)
        if (key := _key_for(name, given, design)) is None
        else read_prior(name, given[key], _domain(name, settings))
        for name in names
    }
    preset = preset_priors(design, settings.like)
    for name in (name for name, prior in priors.items() if prior.default):
        if key := _key_for(name, preset, design):
            priors[name] = Prior(preset[key], default=True)
    if settings.errors == "poisson":
        priors |= _poisson_taus(priors, design, settings)
    _require_some_error(priors, design, settings)
    further = {"msy": defaults("msy")} if defaults.on_msy and not preset else {}
    further |= {n: read_belief(n, given[n]) for n in (*DERIVED, *dated_f) if n in given}
    for name in ratio_names(names):
        if key := _key_for(name, given, design):
            further[name] = add_ratio(name, given[key], priors)
        elif (key := _key_for(name, preset, design)) and is_left_alone(name, priors):
            further[name] = replace(add_ratio(name, preset[key], priors), default=True)
    if "future_noise" in given:
        further["future_noise"] = read_prior("future_noise", given["future_noise"])
    elif settings.varying:
        further["future_noise"] = defaults("future_noise")
    return Priors(priors, dated, further)


def _require_known(
    given: Mapping[str, Any], names: list[str], design: Design, settings: Settings
) -> None:
    names = [*names, *(["future_noise"] if settings.varying else [])]
    known = {key for name in names for key in _keys(name, design)}
    for key in given:
        if key in VARYING_KEYS - known:
            raise InputError(
                f"There is a prior for {key!r}, but productivity is constant. Leave it out, or ask "
                "for productivity='varying'."
            )
        if key in fishing_keys(given) and not settings.latent_f:
            raise InputError(
                f"There is a prior for {key!r}, but F follows from the catches. Leave it out, or "
                "ask for fishing='random-walk'."
            )
        if key not in known:
            raise InputError(
                f"There is a prior for {key!r}, which this {settings.growth_name} model does not "
                f"have. {suggest(key, [*names, FINAL_DEPLETION])}"
            )


def family(key: str) -> str:
    """What a prior is about, whichever series it is for, and whether on an sd or a variance."""
    return str(sd_key(key)).partition("[")[0]


def fishing_keys(priors: Mapping[str, Any]) -> set[str]:
    """The keys of the priors that mean nothing unless F is a random walk."""
    families = "sigma_f", "tau_catch", "tau_catch_over_sigma_f", "nu_catch", "season"
    return {key for key in priors if family(key) in families}


def capacity_keys(priors: Mapping[str, Any]) -> set[str]:
    """The keys of the priors that mean nothing without a carrying capacity."""
    meant = OF_CAPACITY.union(DERIVED, [FINAL_DEPLETION])
    dated = {key for key in priors if _DATED_DEPLETION.fullmatch(str(key))}
    return dated | {key for key in priors if key in meant or str(key).startswith("f_over_fmsy[")}


def _poisson_taus(
    priors: Mapping[str, Prior], design: Design, settings: Settings
) -> dict[str, Prior]:
    """Poisson counts are negative binomial with a tau of zero."""
    taus, counted = np.array(tau_names(design)), counted_series(design, settings.errors)
    for name in taus[counted]:
        if not (priors[name].default or priors[name].value == 0) or name in taus[~counted]:
            raise InputError(
                f"Poisson counts have no further error, but {name} has a prior or is shared with "
                "another series. Use errors='negative-binomial'."
            )
    return dict.fromkeys(taus[counted].tolist(), Prior(value=0.0, default=True))


def _parameter_names(design: Design, settings: Settings, given: Mapping[str, Any]) -> list[str]:
    law = [*settings.law.parameters(), *["K"] * (not settings.law.has_capacity)]
    for name in _sizes(settings.law):
        if name in given and name + _RATIO in given:
            raise InputError(
                f"There are priors for both {name} and {name}{_RATIO}. Keep one of them."
            )
        if name not in given:
            law[law.index(name)] += _RATIO
    taus = dict.fromkeys(tau_names(design))
    degrees = ["nu"] if settings.errors == "student" else []
    noise = ["sigma", *(["anomaly_sd", "anomaly_years"] if settings.varying else [])]
    fishing = ["sigma_f", "tau_catch", *season_names(design)] if settings.latent_f else []
    degrees += ["nu_catch"] if settings.catch_errors == "student" else []
    return [*law, *noise, *taus, "depletion", *filter(None, q_names(design)), *fishing, *degrees]


def _keys(name: str, design: Design) -> list[str]:
    """The keys that set a parameter's prior, the most specific first."""
    if name == "q":
        return [f"q[{design.q_groups[q_names(design).index('q')]}]", name]
    if name in ("tau", "tau_over_sigma"):
        return [f"{name}[{design.tau_groups[0]}]", name]
    return [name, family(name)]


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
        if key == FINAL_DEPLETION:
            dated[float(last)] = read_belief(key, given)
        elif match is None:
            plain[key] = given
        elif (year := float(match[1])) == first and "depletion" not in priors:
            plain["depletion"] = given
        elif first < year <= last:
            dated[year] = read_belief(key, given)
        else:
            raise InputError(
                f"There is a prior for {key!r}. Choose a year after {first:g}, up to {last:g}; "
                "the prior for the first year is called 'depletion'."
            )
    return plain, dated


def outlived_keys(priors: Mapping[str, Any], design: Design) -> set[str]:
    """The keys of the priors on a year past the end of `design`, or on a series that it lacks."""
    observers = [*tau_names(design), *filter(None, q_names(design))]
    known = {key for name in (*observers, *ratio_names(observers)) for key in _keys(name, design)}
    dated = {key: _DATED_DEPLETION.fullmatch(key) for key in priors}
    late = {key for key, match in dated.items() if match and float(match[1]) > design.times[-1]}
    fished = filter(None, map(DATED_F.fullmatch, priors))
    late |= {match[0] for match in fished if float(match[2]) >= design.times[-1]}
    of_series = (key for key in priors if family(key) in ("tau", "tau_over_sigma", "q"))
    return late | {key for key in of_series if sd_key(key) not in known}


def _declared(name: str, law: type[Growth]) -> Parameter | None:
    """What the growth law says of a parameter, or of the size whose ratio to K it is."""
    return law.parameters().get(name) or _sizes(law).get(name.removesuffix(_RATIO))


def _domain(name: str, settings: Settings) -> tuple[float, float]:
    parameter = _declared(name, settings.law)
    if parameter is None:
        return (-math.inf, math.inf) if name.startswith("beta[") else POSITIVE
    if name in _sizes(settings.law):
        # Only the sign of a size is known before K is.
        return 0 if parameter.above >= 0 else -math.inf, 0 if parameter.below <= 0 else math.inf
    return parameter.above, parameter.below


def _default(name: str, design: Design, settings: Settings, defaults: Defaults) -> Prior:
    parameter = _declared(name, settings.law)
    inherited_rate = parameter is Growth.declared["r"] and defaults.has_own_rate()
    if parameter and name != "K" and not inherited_rate:
        return _declared_prior(name, parameter, design, settings)
    if defaults.anchor and name == q_names(design)[defaults.anchor[0]]:
        return Prior(value=defaults.anchor[1], default=True)
    taus = zip(tau_names(design), design.kinds, strict=True)
    kinds = {kind for tau, kind in taus if tau == name}
    return defaults(family(name), of_biomass=kinds == {"biomass"})


def _declared_prior(name: str, parameter: Parameter, design: Design, settings: Settings) -> Prior:
    if parameter.prior is None:
        raise InputError(
            f"{settings.growth_name}'s parameter {name} has no default prior. "
            f"Give one, or a number to fix it, as in priors={{{name!r}: ...}}."
        )
    given = from_spec(parameter.prior) if isinstance(parameter.prior, Mapping) else parameter.prior
    prior = read_prior(name, given, _domain(name, settings))
    if parameter.unit == "rate" and prior.lognormal and (steps := pace(design)) > 1:
        centre, log_sd = prior.lognormal
        prior = Prior(lognormal(math.exp(centre) * steps, log_sd))
    elif parameter is Exponential.declared["r"] and (steps := pace(design)) > 1:
        prior = Prior(stats.norm(0, steps))
    return replace(prior, default=True)


def _require_some_error(priors: Mapping[str, Prior], design: Design, settings: Settings) -> None:
    counted = counted_series(design, settings.errors)
    for place, name in enumerate(tau_names(design)):
        own_error = counted[place] or design.se[design.series == place].all()
        if priors[name].value == 0 and not own_error:
            raise InputError(
                f"{name} is fixed at 0, but some values of {design.names[place]} have no standard "
                "error of their own. Fix it at a small number instead, such as 0.01."
            )
