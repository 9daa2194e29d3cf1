"""From the options of `uq.fit` to its models: presets, and the defaults that the data decide."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from uq.dynamics.noisy_msy import has_noisy_msy
from uq.errors import InputError, require_choice
from uq.inference.model.design import Design
from uq.inference.model.parameters import (
    VARYING_KEYS,
    capacity_keys,
    family,
    law_keys,
)
from uq.inference.model.presets import OPTIONS, TOOLS, preset_priors
from uq.inference.model.settings import Settings
from uq.inference.model.sharing import require_known_series
from uq.inference.model.state_space import Model, lay_out
from uq.inference.model.wildlife import RIVAL_LAWS, is_wild
from uq.series import Series, read_series
from uq.unstated import is_stated

_CONSTANT_NOTE = (
    "Productivity is taken as constant, since {} what the process noise is. On real stocks that "
    "makes forecasts too sure. Ask for varying productivity to allow for good and bad runs."
)


def state_models(series: Any, **options: Any) -> list[Model]:
    """The model of each growth law that `fit` would sample. An option of None is left out."""
    series = series if isinstance(series, Series) else read_series(series)
    given = {name: value for name, value in options.items() if is_stated(value)}
    like = Settings(like=given.get("like")).like
    preset = {n: value for n, value in OPTIONS.get(like or "", {}).items() if n not in given}
    given |= preset
    growth, notes = given.pop("growth", None), []
    settings = Settings(**given)
    require_known_series(series, settings.q_blocks, settings.shared_q, settings.shared_tau)
    design = lay_out(series, settings)
    if "errors" not in given:
        settings = replace(settings, errors=_default_errors(design, settings))
    if "productivity" not in given:
        if reason := _process_noise_stated(settings):
            notes.append(_CONSTANT_NOTE.format(reason))
        else:
            settings = replace(settings, productivity="varying")
    laws = _default_laws(design, settings) if growth is None else listed_laws(growth)
    each_law = _for_each_law(settings, laws)
    if settings.reference_points == "stochastic" and (reason := _unsolved(each_law)):
        if preset.pop("reference_points", None) is None:
            raise InputError(
                f"reference_points is 'stochastic', but there is no formula for them {reason}. "
                "Leave that out; `uq assess` still solves for them, and lists them."
            )
        each_law = [replace(each, reference_points="deterministic") for each in each_law]
    models = [Model(series, each) for each in each_law]
    for model in models:
        model.notes += (*([_preset_note(model, preset)] if like else []), *notes)
    return models


def _unsolved(each_law: list[Settings]) -> str | None:
    """What, if anything, leaves a model without a closed form for its stochastic MSY."""
    for each in each_law:
        if not has_noisy_msy(each.law, each.varying):
            return f"under {each.growth_name} growth{' with varying productivity' * each.varying}"
    return None


def state_model(series: Any, **options: Any) -> Model:
    """The model of one growth law: that of `options`, or the first of the defaults."""
    for name in options:
        require_choice("An option of the fit", name, vars(Settings()))
    models = state_models(series, **options)
    if len(models) > 1 and (growth := options.get("growth")) is not None:
        raise InputError(f"growth is {list(growth)}. Give one growth law at a time here.")
    return models[0]


def _preset_note(model: Model, options: Mapping[str, Any]) -> str:
    """What `like` chose: its `options`, and the priors that are still its own."""
    like, every = str(model.settings.like), model.priors | model.further_priors
    preset = {family(key) for key in preset_priors(model.design, like)}
    priors = dict.fromkeys(family(n) for n, p in every.items() if p.default and family(n) in preset)
    parts = [f"{name} = {value}" for name, value in options.items()]
    parts += [f"the priors of {', '.join(priors)}"] * bool(priors)
    return f"The preset for {TOOLS[like]} set {'; '.join(parts) or 'nothing that was not stated'}."


def _process_noise_stated(settings: Settings) -> str | None:
    """What, if anything, the user chose that takes each year's noise to be all there is."""
    if VARYING_KEYS & settings.priors.keys():
        return None
    if settings.dynamics == "annual":
        return "annual dynamics say"
    return "the prior on sigma says" if "sigma" in map(family, settings.priors) else None


def _default_errors(design: Design, settings: Settings) -> str:
    """A prior for tau says what the whole error of an observation is."""
    stated = "tau" in map(family, settings.priors)
    return "negative-binomial" if design.is_count.any() and not stated else "normal"


def _default_laws(design: Design, settings: Settings) -> list[str]:
    """A prior for r or K says that the population is regulated, and NUTS cannot weigh laws."""
    regulated = "r" in settings.priors or capacity_keys(settings.priors)
    in_doubt = is_wild(design) and not regulated and settings.engine == "fast"
    return list(RIVAL_LAWS) if in_doubt else ["logistic"]


def listed_laws(growth: Any) -> list[Any]:
    """One growth law or several, as a list."""
    return list(growth) if isinstance(growth, list | tuple) else [growth]


def _for_each_law(settings: Settings, growth: list[Any]) -> list[Settings]:
    """The settings of each law, without the priors that only the other laws have a use for."""
    each = [replace(settings, growth=law) for law in growth]
    if not each or len({one.law for one in each}) < len(each):
        raise InputError(f"growth is {growth!r}. List at least one law, and each only once.")
    every_key = set().union(*(law_keys(one.law) for one in each))
    of_others = (
        capacity_keys(settings.priors) if any(one.law.has_capacity for one in each) else set()
    )
    foreign = [
        every_key - law_keys(one.law) | (set() if one.law.has_capacity else of_others)
        for one in each
    ]
    return [
        replace(one, priors={key: p for key, p in settings.priors.items() if key not in unused})
        for one, unused in zip(each, foreign, strict=True)
    ]
