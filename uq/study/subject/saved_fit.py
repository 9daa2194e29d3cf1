"""A finished fit is never redone, so settings that ask for another must not pass in silence."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from uq.errors import DataWarning, InputError
from uq.inference import AveragedFit, Fit, PooledFit
from uq.inference.model.settings import Settings
from uq.numerics.distributions import is_distribution
from uq.numerics.specs import describe
from uq.rvt import CalibratedLogistic
from uq.study.config.density import AFTER_THE_MODEL, DensitySection
from uq.study.config.modelfile import ModelFile


def require_same_fit(name: str, fit: Fit, asked: ModelFile) -> None:
    """Refuse [fit] and [priors] keys that `fit` was not made with, and warn of another seed."""
    runs = fit.runs.values() if isinstance(fit, PooledFit) else [fit]
    # The model file of a pool may be given again, and its variants have changed some of its keys.
    for each_run in zip(*(_comparisons(run, asked) for run in runs), strict=True):
        if all(made != wanted for _, made, wanted in each_run):
            key, made, wanted = each_run[0]
            raise InputError(
                f"{name} is fitted already, with {key} {made}, and {wanted} is asked for. Leave "
                f"that out, or fit again by giving the series in place of {name}."
            )
    if "seed" in asked.model_fields_set and asked.seed != fit.settings.seed:
        warnings.warn(
            f"{name} is fitted already, with the seed {fit.settings.seed}. The seed {asked.seed} "
            "changes only what is drawn after the fit. For other draws, fit the series again.",
            DataWarning,
            stacklevel=2,
        )


def require_same_calibration(name: str, model: CalibratedLogistic, asked: ModelFile) -> None:
    """Refuse another method or reading, and warn of [density] keys that come too late."""
    table = asked.density or DensitySection()
    if asked.data is not None or table.calibrate not in (None, model.method):
        raise InputError(
            f"{name} is calibrated already, by {model.method}. To calibrate in another way, give "
            f"the series in place of {name}."
        )
    if late := sorted(table.model_fields_set - AFTER_THE_MODEL - {"calibrate"}):
        message = f"{name} is calibrated already, so [density] {', '.join(late)} changed nothing."
        warnings.warn(message, DataWarning, stacklevel=2)


def _comparisons(fit: Fit, asked: ModelFile) -> Iterator[tuple[str, Any, Any]]:
    """Each setting that was asked for: its name, its value in the fit, and the value asked."""
    settings = [each.settings for each in (fit.fits if isinstance(fit, AveragedFit) else [fit])]
    for key, wanted in asked.fit.model_dump(exclude_unset=True).items():
        if key == "growth":
            laws = [Settings(growth=law) for law in np.atleast_1d(wanted).tolist()]
            yield key, _law_names(settings), _law_names(laws)
        else:
            yield key, getattr(fit.settings, key), wanted
    given = {key: prior for each in settings for key, prior in each.priors.items()}
    for key, wanted in asked.priors:
        yield f"the prior of {key}", _stated(given.get(key, "left to its default")), _stated(wanted)


def _law_names(settings: list[Settings]) -> str:
    return " and ".join(sorted({each.growth_name for each in settings}))


def _stated(prior: Any) -> Any:
    return describe(prior) if is_distribution(prior) else np.asarray(prior).tolist()
