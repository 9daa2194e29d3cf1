"""The models and default priors of SPiCT and JABBA, for `like=`. What the user states wins.

JABBA (Winker et al., 2018) puts a uniform prior on each q. In logs that is a factor of q, so n
indices pull the biomass down as its power -n, and only JABBA's soft bounds on X/K and sigma stop
them. Without those the stock shrinks far below its catches, and a huge sigma explains its survival.
So here q stops where the mean biomass would be half of the greatest catch, and sigma is bounded.

SPiCT (Pedersen and Berg, 2017) is all but flat in r and K, which serves for a mode but leaves no
usable posterior. Wide lognormals stand in for that, and for its priors on the ratios of errors.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from uq.inference.model.design import Design
from uq.inference.model.priors import lognormal

OPTIONS: dict[str, dict[str, Any]] = {
    "jabba": {
        "growth": "logistic",
        "dynamics": "annual",
        "productivity": "constant",
        "catch_cv": 0.1,
    },
    "spict": {"growth": "pella-tomlinson", "productivity": "constant", "fishing": "random-walk"},
}
TOOLS = {"jabba": "JABBA", "spict": "SPiCT"}

_JABBA_FIXED_ERROR = 0.1


def with_fixed_error(design: Design, like: str | None) -> Design:
    """`design` with the error that JABBA gives every observation where none has its own."""
    if like != "jabba" or design.se.any():
        return design
    note = f"As in JABBA, each observation has a fixed error of {_JABBA_FIXED_ERROR} beside tau."
    return replace(design, se=design.se + _JABBA_FIXED_ERROR, notes=(*design.notes, note))


def preset_priors(
    design: Design, like: str | None, q_names: tuple[str | None, ...]
) -> dict[str, Any]:
    """The distributions that the preset gives to parameters, or to a family such as "tau"."""
    greatest = float(np.max(design.catch / design.years))
    if like is None or greatest == 0:
        return {}
    if like == "spict":
        return {
            "r": lognormal(0.4, 1.5),
            "K": lognormal(10 * greatest, 1.5),
            "shape": lognormal(2, 2),
            "depletion": lognormal(0.8, 1),
            "sigma": lognormal(0.1, 1.6),
            "tau": lognormal(0.15, 1.5),
            "sigma_f": lognormal(0.2, 1.5),
            "tau_catch": lognormal(0.15, 1.6),
        }
    means = np.bincount(design.series, design.value) / np.bincount(design.series)
    return {
        "r": lognormal(0.2, 0.5),
        "K": lognormal(8 * greatest, _log_sd(1.0)),
        "depletion": lognormal(0.9, _log_sd(0.25)),
        # An inverse gamma (0.001, 0.001) on a variance is flat in logs from about here up.
        "sigma": stats.loguniform(0.025, 0.2),
        "tau": stats.loguniform(0.025, 1),
        **{
            q: stats.uniform(0, 2 * mean / greatest)
            for q, mean in zip(q_names, means, strict=True)
            if q
        },
    }


def _log_sd(cv: float) -> float:
    return math.sqrt(math.log1p(cv**2))
