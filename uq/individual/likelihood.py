"""The exact likelihood of a herd's weighings, given each animal's first.

A step from z0 to z1 covers a share b of the way to the animal's own A, with variance sigma^2 v:

    u = z1 - (1 - b) z0 = b A + noise.

That is a weighted regression of u on b, with a random slope in the mixed model, where A varies
between animals with standard deviation omega sigma. So the mean of A and sigma have closed-form
estimates, and only the rates, the exponent, the change age and omega need a search. The Jacobian
of the transform is included: this is the density of the sizes, whatever the curve.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from uq.individual.curves import restore, standardise, unit
from uq.individual.herd import Steps
from uq.individual.model import transition
from uq.numerics.arrays import Array

# The offsets at which A and sigma take their best values.
AT_BEST = np.zeros(2)


@dataclass(frozen=True)
class Profile:
    """The likelihood at one point of the search, as a function of A and sigma.

    Both are given by `offsets` from their best values, in standard errors.
    """

    shape: dict[str, float]
    about: float
    count: int
    level: float
    level_error: float
    noise: float
    best: float

    def log_likelihood(self, offsets: Array) -> float:
        log_ratio = self._log_noise_ratio(offsets)
        misfit = (self.count + offsets[0] ** 2) * np.exp(-2 * log_ratio)
        return self.best - self.count * log_ratio - (misfit - self.count) / 2

    def parameters(self, offsets: Array) -> dict[str, float]:
        """The arguments of `GrowthModel`. K is zero or infinite if no size has the level A."""
        shape = dict(self.shape)
        exponent = shape["exponent"]
        K = restore(self.level + offsets[0] * self.level_error, self.about, exponent)
        sigma = self.noise * np.exp(self._log_noise_ratio(offsets)) * unit(self.about, exponent)
        return {"K": K, "sigma": sigma, "spread": shape.pop("omega") * sigma, **shape}

    def _log_noise_ratio(self, offsets: Array) -> float:
        return offsets[1] / np.sqrt(2 * self.count)


@dataclass(frozen=True, eq=False)
class Likelihood:
    """A model's likelihood over the `free` parameters that need a search.

    A point has one coordinate for each, without units: the log of a rate times the span of ages,
    the change age over that span, the exponent, and the spread over the stationary deviation.
    """

    steps: Steps
    free: tuple[str, ...]
    exponent: float | None
    change_age: float | None

    @property
    def fitted(self) -> list[str]:
        """Every parameter that is fitted, in the order of the results."""
        return ["r", "K", "sigma", *self.free[1:]]

    @cached_property
    def span(self) -> float:
        """The years from the youngest weighing to the oldest."""
        return float(self.steps.end.max() - self.steps.start.min())

    @cached_property
    def about(self) -> float:
        """The size at which z is zero. As the geometric mean, it frees the Jacobian of c."""
        return float(np.exp(np.log(self.steps.after).mean()))

    def profile(self, point: Array) -> Profile:
        steps, shape = self.steps, self._shape(point)
        share, variance = transition(
            steps.start, steps.end, shape["r"], shape.get("r_after"), shape.get("change_age")
        )
        before, after = self._fixed_z or self._z(shape["exponent"])
        gain = after - (1 - share) * before

        # Each animal's own estimate of A, its precision, and the scatter about it.
        precision = np.bincount(steps.animal, share**2 / variance)
        own = np.bincount(steps.animal, share * gain / variance) / precision
        within = np.sum((gain - share * own[steps.animal]) ** 2 / variance)

        inflation = 1 + shape["omega"] ** 2 * precision
        weight = precision / inflation
        level = np.sum(weight * own) / weight.sum()
        squares = within + np.sum(weight * (own - level) ** 2)
        noise = max(np.sqrt(squares / len(steps)), np.finfo(float).eps)

        log_determinant = np.log(variance).sum() + np.log(inflation).sum()
        per_step = (1 + np.log(2 * np.pi)) / 2 + np.log(noise) + np.log(self.about)
        best = -len(steps) * per_step - log_determinant / 2
        return Profile(
            shape, self.about, len(steps), level, noise / np.sqrt(weight.sum()), noise, best
        )

    def _shape(self, point: Array) -> dict[str, float]:
        at = dict(zip(self.free, point, strict=True))
        shape: dict[str, Any] = {
            name: np.exp(at[name]) / self.span for name in ("r", "r_after") if name in at
        }
        shape["exponent"] = at.get("exponent", self.exponent)
        shape["omega"] = at.get("spread", 0.0) / np.sqrt(2 * shape["r"])
        if "r_after" in at:
            fitted = "change_age" in at
            shape["change_age"] = at["change_age"] * self.span if fitted else self.change_age
        return shape

    @cached_property
    def _fixed_z(self) -> tuple[Array, Array] | None:
        return None if self.exponent is None else self._z(self.exponent)

    def _z(self, exponent: float) -> tuple[Array, Array]:
        steps, about = self.steps, self.about
        return standardise(steps.before, about, exponent), standardise(steps.after, about, exponent)
