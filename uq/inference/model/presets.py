"""The models and default priors of SPiCT and JABBA, for `like=`. What the user states wins.

JABBA (Winker et al., 2018) puts a uniform prior on each q. In logs that is a factor of q, so n
indices pull the biomass down as its power -n, and only JABBA's soft bounds on X/K and sigma stop
them. So here q stops where the mean biomass would be half of the greatest catch, and sigma and tau
stop at JABBA's bounds.

SPiCT (Pedersen and Berg, 2017) is all but flat in r, K and the errors, which serves for a mode but
leaves no usable posterior. Plateaus stand in for that: they hardly move a mode that lies on them.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from uq.inference.model.design import Design
from uq.inference.model.priors import lognormal
from uq.inference.model.sharing import q_names
from uq.inference.model.variances import root_of
from uq.numerics.plateau import Plateau

OPTIONS: dict[str, dict[str, Any]] = {
    "jabba": {
        "growth": "logistic",
        "dynamics": "annual",
        "productivity": "constant",
        "catch_cv": 0.1,
    },
    "spict": {
        "growth": "pella-tomlinson",
        "productivity": "constant",
        "fishing": "random-walk",
        "reference_points": "stochastic",
    },
}
TOOLS = {"jabba": "JABBA", "spict": "SPiCT"}
SD_BOUNDS: dict[str | None, dict[str, float]] = {"jabba": {"sigma": 0.2, "tau": 1.0}}

_JABBA_FIXED_ERROR = 0.1


def with_fixed_error(design: Design, like: str | None) -> Design:
    """`design` with the error that JABBA gives every observation where none has its own."""
    if like != "jabba" or design.se.any() or design.is_catch_only:
        return design
    note = f"As in JABBA, each observation has a fixed error of {_JABBA_FIXED_ERROR} beside tau."
    return replace(design, se=design.se + _JABBA_FIXED_ERROR, notes=(*design.notes, note))


def preset_priors(design: Design, like: str | None) -> dict[str, Any]:
    """The distributions that the preset gives to parameters, or to a family such as "tau"."""
    if like is None or design.greatest_catch == 0:
        return {}
    return _spict(design) if like == "spict" else _jabba(design)


def _spict(design: Design) -> dict[str, Any]:
    return {
        "r": Plateau(0.04, 2.5),
        "K": Plateau(design.greatest_catch, 60 * design.greatest_catch),
        "shape": lognormal(2, 2),
        "depletion": lognormal(0.8, 1),
        "sigma": Plateau(0.005, 1),
        "tau": Plateau(0.015, 1.5),
        "sigma_f": Plateau(0.02, 2),
        "tau_catch": Plateau(0.005, 1),
        "tau_over_sigma": lognormal(1, 2),
        "tau_catch_over_sigma_f": lognormal(1, 2),
    }


def _jabba(design: Design) -> dict[str, Any]:
    vague = stats.invgamma(0.001, scale=0.001)
    names = q_names(design)
    return {
        "r": lognormal(0.2, 0.5),
        "K": lognormal(8 * design.greatest_catch, _log_sd(1.0)),
        "depletion": lognormal(0.9, _log_sd(0.25)),
        **{name: root_of(name, vague, bound) for name, bound in SD_BOUNDS["jabba"].items()},
        **{q: stats.uniform(0, 2 * exhausting_q(design, q)) for q in names if q},
    }


def exhausting_q(design: Design, name: str) -> float:
    """The catchability at which the mean biomass would be no more than the greatest catch."""
    rows = (np.array(q_names(design)) == name)[design.series]
    return float(design.value[rows].mean() / design.greatest_catch)


def _log_sd(cv: float) -> float:
    return math.sqrt(math.log1p(cv**2))
