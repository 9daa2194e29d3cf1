"""Any prior as a PyMC variable.

A lognormal is PyMC's own. Any other distribution enters through its log density, tabulated on the
real line u that the sampler moves on and joined by a monotone cubic. The knots are evenly spaced in
asinh((u - centre) / width): close where the prior has its mass, and reaching far into its tails.
The log density of a smooth prior is then right to about 1e-6. A jump or a corner is rounded off
over one interval, which holds less than 1% of the mass.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import interpolate, special

from uq.inference.model.priors import Prior
from uq.numerics.arrays import Array, Floats, Symbolic
from uq.numerics.bayes import library

_KNOTS = 4001
# Further than this from the centre, a bounded parameter is lost in rounding.
_REACH = 30.0
# Where a prior has no mass, its log density is put this far below its least value elsewhere.
_PIT_DEPTH = 20.0


@dataclass(frozen=True)
class Line:
    """The map from an interval onto the real line: PyMC's log or logit, or none."""

    low: float
    high: float

    def forward(self, x: Symbolic, xp: Any = np) -> Symbolic:
        """The point u of the line that stands for `x`."""
        if np.isinf(self.low):
            return x if np.isinf(self.high) else xp.log(self.high - x)
        return xp.log(x - self.low) - (0 if np.isinf(self.high) else xp.log(self.high - x))

    def backward(self, u: Array) -> Array:
        """The value that `u` stands for."""
        if np.isinf(self.low):
            return u if np.isinf(self.high) else self.high - np.exp(u)
        if np.isinf(self.high):
            return self.low + np.exp(u)
        return self.low + (self.high - self.low) * special.expit(u)

    def log_stretch(self, x: Symbolic, xp: Any = np) -> Symbolic:
        """ln |dx/du| at `x`."""
        if np.isinf(self.low) or np.isinf(self.high):
            return 0 * x if np.isinf(self.low) and np.isinf(self.high) else self.forward(x, xp)
        return xp.log(x - self.low) + xp.log((self.high - x) / (self.high - self.low))


def _centre_and_width(prior: Prior) -> tuple[float, float]:
    """The median of a prior on its `Line`, and the standard deviation that its quartiles imply."""
    line = Line(*prior.support)
    with np.errstate(all="ignore"):
        quartiles = line.forward(prior.distribution.ppf(np.array([0.25, 0.5, 0.75])))
    if np.isfinite(line.low) or np.isfinite(line.high):
        # The quartiles of a very vague prior overflow.
        quartiles = np.clip(quartiles, -200, 200)
    return float(quartiles[1]), float(np.ptp(quartiles)) / 1.349


def prior_variable(name: str, prior: Prior, start: float) -> Any:
    """Add the parameter to the PyMC model in context. `start` is a likely value."""
    pm, pt = library("pymc"), library("pytensor.tensor")
    if prior.lognormal:
        return pm.LogNormal(name, *prior.lognormal)
    bounds = [bound if np.isfinite(bound) else None for bound in prior.support]
    transform = None if bounds == [None, None] else pm.distributions.transforms.Interval(*bounds)

    def logp(value: Any) -> Any:
        return log_density(prior, value, near=start)

    def random(rng: np.random.Generator, size: Any) -> Floats:
        return prior.distribution.ppf(rng.random(size))

    return pm.CustomDist(
        name,
        logp=logp,
        random=random,
        support_point=lambda variable, size: pt.full_like(variable, start),
        default_transform=transform,
    )


def log_density(prior: Prior, x: Any, *, near: float) -> Any:
    """The prior's log density at the symbolic scalar `x`. The table reaches well past `near`."""
    pt = library("pytensor.tensor")
    if prior.lognormal:
        pm = library("pymc")
        return pm.logp(pm.LogNormal.dist(*prior.lognormal), x)
    line = Line(*prior.support)
    centre, width, knots, levels = _tabulate(prior, near)
    cubics = pt.constant(interpolate.PchipInterpolator(knots, levels).c.T.copy())

    allowed = (x > line.low) & (x < line.high)
    # Compiled code does not check an index, so NaN must not reach one.
    x = pt.switch(allowed, x, near)
    place = pt.arcsinh((line.forward(x, pt) - centre) / width)
    inside = pt.clip(place, knots[0], knots[-1])
    spacing = knots[1] - knots[0]
    interval = pt.minimum(pt.floor((inside - knots[0]) / spacing), len(knots) - 2)
    offset = inside - (knots[0] + interval * spacing)
    a, b, c, d = (cubics[interval.astype("int64"), power] for power in range(4))
    level = ((a * offset + b) * offset + c) * offset + d
    beyond = _KNOTS * (place - inside) ** 2
    return pt.switch(allowed, level - beyond - line.log_stretch(x, pt), -np.inf)


def _tabulate(prior: Prior, near: float) -> tuple[float, float, Array, Array]:
    """The centre and width of the table, its knots, and the log density of u at each."""
    line = Line(*prior.support)
    centre, width = _centre_and_width(prior)
    reach = _REACH * width
    if np.isfinite(line.low) or np.isfinite(line.high):
        reach = max(reach, abs(line.forward(near) - centre) + _REACH)
        if width > 5:
            centre, width, reach = float(line.forward(near)), 5.0, 2 * _REACH
    knots = np.linspace(-1, 1, _KNOTS) * np.arcsinh(reach / width)
    with np.errstate(all="ignore"):
        x = line.backward(centre + width * np.sinh(knots))
        levels = prior.logpdf(x) + line.log_stretch(x)
    held = np.isfinite(levels) & (levels > -1e12)
    span = slice(held.argmax(), len(held) - held[::-1].argmax())
    levels = np.where(held, levels, levels[held].min() - _PIT_DEPTH)
    return centre, width, knots[span], levels[span]
