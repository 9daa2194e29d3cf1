"""Priors on the ratio of an observation's error to a process's: SPiCT's alpha and beta.

Each acts as one more observation, as a prior on a reference point does. So that it decides, the
default prior of the error above the line is made vague.
"""

import math
import re
from collections.abc import Collection, Mapping
from typing import Any

from uq.errors import InputError
from uq.inference.model.priors import Prior, lognormal, read_belief

_RATIO = re.compile(r"(tau|tau_catch)_over_(sigma|sigma_f)(\[.*\])?")
_PROCESS = {"tau": "sigma", "tau_catch": "sigma_f"}
_VAGUE_LOG_SD = 2.5


def ratio_parts(key: str) -> tuple[str, str] | None:
    """The parameters above and below the line in a key like "tau_over_sigma[survey]"."""
    match = _RATIO.fullmatch(str(key))
    return (match[1] + (match[3] or ""), match[2]) if match else None


def ratio_names(parameters: Collection[str]) -> list[str]:
    """The ratios that a model with these parameters has."""
    errors = (name.partition("[") for name in parameters)
    return [f"{of}_over_{_PROCESS[of]}{''.join(which)}" for of, *which in errors if of in _PROCESS]


def add_ratio(name: str, given: Any, priors: dict[str, Prior]) -> Prior:
    """The prior of a ratio. The default of its numerator in `priors` gives way to it."""
    above = str(ratio_parts(name)[0])  # type: ignore[index]
    if priors[above].value == 0:
        raise InputError(
            f"There is a prior for {name}, but {above} is zero. Leave one of them out."
        )
    if priors[above].default and (own := priors[above].lognormal):
        priors[above] = Prior(lognormal(math.exp(own[0]), _VAGUE_LOG_SD), default=True)
    return read_belief(name, given)


def is_left_alone(name: str, priors: Mapping[str, Prior]) -> bool:
    """Whether both parts of a ratio are estimated under their default priors."""
    return all(priors[part].default and not priors[part].fixed for part in ratio_parts(name) or ())
