"""Growth laws compared by their evidence, and their posteriors averaged.

With equal prior odds, a law's probability is proportional to its marginal likelihood (Hoeting,
Madigan, Raftery and Volinsky, 1999). The flat prior of a catchability leaves a constant in the
evidence, which is the same for each model of the same data and so cancels.
"""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from uq.dynamics import Growth, GrowthMixture, ReferencePoints, deterministic_msy
from uq.dynamics.mixture import pick
from uq.errors import InputError
from uq.inference.estimates import Estimates
from uq.inference.model.priors import Prior
from uq.inference.posterior import Posterior
from uq.inference.verdict import Verdict, judge
from uq.numerics.arrays import Array, Indices

_GOLDEN_RATIO = (1 + 5**0.5) / 2


def compare(fits: Iterable[Estimates]) -> pd.DataFrame:
    """For fits of one series: the log evidence, its Monte Carlo error and each one's probability.

    There is a row for each fit, in the order given, named by its growth law.
    """
    fits = comparable(fits)
    log_evidence = np.array([fit.log_evidence for fit in fits])
    columns = {
        "log_evidence": log_evidence,
        "se": [fit.posterior.log_evidence_se for fit in fits],
        "probability": special.softmax(log_evidence),
        "converged": [fit.verdict.ok for fit in fits],
    }
    return pd.DataFrame(columns, index=pd.Index([fit.growth_name for fit in fits], name="growth"))


def deal(shares: Array, count: int) -> Indices:
    """Whose each of `count` draws is.

    The golden ratio deals each fit its share of any stretch of the draws, with no randomness.
    """
    return np.searchsorted(shares.cumsum()[:-1], (np.arange(count) + 0.5) * _GOLDEN_RATIO % 1)


class AveragedEstimates(Estimates):
    """Estimates whose draws follow different growth laws.

    fits: the fit of each law. Parameters that only some laws have are found there.
    comparison: the table of `compare`.
    choice: which of `fits` each draw comes from.
    `model`, `settings` and `priors` are those of the most probable law that has a K. The draws of a
    law without one borrow K and the reference points from the first law that has them, so those
    say what would hold if the population were regulated.
    """

    def __init__(self, fits: tuple[Estimates, ...]) -> None:
        _require_same_options(fits)
        self.fits = fits
        self.comparison = compare(fits)
        probability = self.comparison["probability"].to_numpy()
        shape = fits[0].posterior.states.shape[:2]
        self.choice = deal(probability, shape[0] * shape[1])
        self._regulated = np.array([fit.settings.law.has_capacity for fit in fits])
        estimated = [n for n in self.values if any(n in fit.posterior.parameters for fit in fits)]
        posterior = Posterior(
            {name: self.values[name].reshape(shape) for name in estimated},
            self._mixed([fit.posterior.states for fit in fits]) + self._shift.reshape(*shape, 1),
            self._mixed([fit.posterior.catch_errors for fit in fits]),
            drivers={
                name: self._mixed([fit.posterior.drivers[name] for fit in fits])
                for name in fits[0].posterior.drivers
            },
            log_evidence=special.logsumexp(self.comparison["log_evidence"], b=1 / len(fits)),
            log_evidence_se=float(np.linalg.norm(probability * self.comparison["se"])),
        )
        super().__init__(fits[int((probability + self._regulated).argmax())].model, posterior)

    def _mixed(self, arrays: list[Array]) -> Array:
        rows = [each.reshape(self.choice.size, each.size // self.choice.size) for each in arrays]
        return pick(rows, self.choice).reshape(arrays[0].shape)

    @cached_property
    def _shift(self) -> Array:
        """What ln(X/K) gains in each draw when its unit of size gives way to a borrowed K."""
        return np.log(self._mixed([fit.values["K"] for fit in self.fits]) / self.growth.K)

    @cached_property
    def values(self) -> Mapping[str, Array]:
        """Each parameter that all the laws have, with the shape (draws,)."""
        shared = [name for name in self.fits[0].values if all(name in f.values for f in self.fits)]
        mixed = {name: self._mixed([fit.values[name] for fit in self.fits]) for name in shared}
        return mixed | {"K": self.growth.K, "depletion": mixed["depletion"] * np.exp(self._shift)}

    @property
    def priors(self) -> dict[str, Prior]:
        """The priors of the most probable law, less those of parameters that others lack."""
        own = self.model.priors.keys() - self.draws.keys()
        if not self._regulated.all():
            own.add("r")
        return {name: prior for name, prior in super().priors.items() if name not in own}

    @cached_property
    def growth(self) -> Growth:
        """The mixture in which each draw follows its own law."""
        return GrowthMixture.of([fit.growth for fit in self.fits], self.choice)

    @cached_property
    def reference_points(self) -> ReferencePoints:
        """MSY, Bmsy and Fmsy of each draw's own law."""
        if self.settings.reference_points == "deterministic":
            return deterministic_msy(self.growth)
        each = zip(*(vars(fit.reference_points).values() for fit in self.fits), strict=True)
        return ReferencePoints(*(self._mixed(list(points)) for points in each))

    @property
    def growth_name(self) -> str:
        """The laws and their probabilities, in words."""
        shares = (f"{name} {p:.0%}" for name, p in self.comparison["probability"].items())
        return f"model-averaged ({', '.join(shares)})"

    @cached_property
    def verdict(self) -> Verdict:
        """Every law's problems, since each bears on the weights, and the likeliest's cautions."""
        problems = [
            f"With {fit.growth_name} growth: {problem}"
            for fit in self.fits
            for problem in fit.verdict.problems
        ]
        likeliest = self.fits[int(self.comparison["probability"].argmax())]
        cautions = judge(likeliest.model, likeliest.posterior).cautions
        return self._with_recovery_caution(Verdict(problems, cautions))


def comparable(given: Iterable[Estimates]) -> tuple[Estimates, ...]:
    """The fits, if their evidence can be compared."""
    fits = tuple(given) if isinstance(given, Iterable) else ()
    if not fits or not all(map(_has_one_law, fits)):
        raise InputError("Give a list of results of uq.fit, each with one growth law.")
    for fit in fits:
        if np.isnan(fit.log_evidence):
            raise InputError(
                f"The {fit.growth_name} fit has no evidence. Fit it with engine='fast'."
            )
        if not all(map(np.array_equal, _data(fit), _data(fits[0]))):
            raise InputError(
                "The fits differ in their data, or in which catchabilities have a prior, so "
                "their evidence cannot be compared. Fit each model to the same series, or state "
                "their weights to uq.pool."
            )
    return fits


def _has_one_law(fit: object) -> bool:
    return isinstance(fit, Estimates) and not isinstance(fit, AveragedEstimates)


def _require_same_options(fits: tuple[Estimates, ...]) -> None:
    options = (
        "dynamics",
        "productivity",
        "fishing",
        "errors",
        "shared_tau",
        "shared_q",
        "q_blocks",
        "reference_points",
        "catch_cv",
        "chains",
        "draws",
    )
    for option in options:
        values = [getattr(fit.settings, option) for fit in fits]
        if any(value != values[0] for value in values):
            raise InputError(
                f"The fits differ in {option}: {values}. Average fits that differ only in their "
                "growth laws and priors, or state their weights to uq.pool."
            )


def _data(fit: Estimates) -> tuple[Any, ...]:
    flat = [name for name, prior in fit.priors.items() if prior.flat]
    return fit.times, fit.design.catch, fit.design.time, fit.design.value, flat
