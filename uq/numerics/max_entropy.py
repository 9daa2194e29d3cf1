"""The distribution that assumes least beyond a range and some moments (Jaynes, 1957).

Of the densities on [a, b] with given moments m1, ..., mn, that of greatest entropy is
exp(l1 x + ... + ln x^n) / Z. Its multipliers minimise the convex function ln Z - l.m, whose
gradient is the misfit of the moments and whose Hessian is their covariance (Mead and Papanicolaou,
1984). Newton's method finds them for the standardised x, with the moments right to 1e-10.
"""

import math

import numpy as np
from numpy.polynomial import polynomial
from scipy import special

from uq.errors import InputError
from uq.numerics.arrays import Array, ArrayLike, as_numbers, as_probabilities, one_number, require
from uq.numerics.random_variable import RandomVariable
from uq.numerics.roots import find_root

_NODES, _WEIGHTS = special.roots_sh_legendre(12)
# In standard deviations. Even an exponential tail has no mass so far out.
_REACH = 50.0
_NEWTON_STEPS, _HALVINGS = 200, 60
_MISFIT = 1e-10
_NEGLIGIBLE_LOG_DENSITY = -36.0
_MOMENTS = ("mean", "sd", "skewness", "kurtosis")


class MaxEntropy(RandomVariable):
    """The distribution of greatest entropy from `lower` to `upper` with the moments given.

    Either end may be infinite. Each moment needs those before it. `kurtosis` is 3 for a normal.
    A range alone gives the uniform distribution, a lower end and a mean the exponential, and a
    mean and an sd with no ends the normal.
    """

    def __init__(
        self,
        lower: float = -math.inf,
        upper: float = math.inf,
        *,
        mean: float | None = None,
        sd: float | None = None,
        skewness: float | None = None,
        kurtosis: float | None = None,
    ) -> None:
        self.lower = one_number("lower", lower, finite=False)
        self.upper = one_number("upper", upper, finite=False)
        require("upper", self.upper, self.upper > self.lower, f"above lower, {self.lower:g}")
        self.moments = _stated(mean, sd, skewness, kurtosis)
        self._centre, self._scale = self._standard_units()
        low, high = ((end - self._centre) / self._scale for end in (self.lower, self.upper))
        targets = np.array([0.0, 1.0, *list(self.moments.values())[2:]])[: len(self.moments)]
        # A far end matters only if the density must rise towards it to meet the moments.
        for reach in (_REACH, math.inf):
            first = max(low, -reach) if low > -math.inf else -_REACH
            last = min(high, reach) if high < math.inf else _REACH
            self._edges = _panels(first, last)
            exponent = _solve(self._edges, targets)
            cuts = [cut for cut, end in ((first, low), (last, high)) if cut != end]
            if exponent is not None and all(_has_vanished(exponent, cut) for cut in cuts):
                break
        else:
            raise InputError(
                f"No distribution of greatest entropy has {self._description}. Check that the "
                "moments suit the range, and give both ends: with an open end there may be none."
            )
        self._exponent = exponent
        self._below = np.append(0, np.cumsum(self._mass(self._edges[:-1], self._edges[1:])))

    def logpdf(self, x: ArrayLike) -> Array:
        """The logarithm of the density."""
        x = as_numbers("x", x)
        z = (x - self._centre) / self._scale
        near = np.clip(z, self._edges[0], self._edges[-1])
        inside = (x >= self.lower) & (x <= self.upper) & np.isclose(z, near)
        log_density = polynomial.polyval(near, self._exponent) - np.log(self._scale)
        return np.where(inside, log_density, -np.inf)[()]

    def pdf(self, x: ArrayLike) -> Array:
        """The density, per unit of `x`."""
        return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> Array:
        """The probability of `x` or less."""
        edges = self._edges
        z = np.clip((as_numbers("x", x) - self._centre) / self._scale, edges[0], edges[-1])
        panel = np.searchsorted(edges, z, side="right") - 1
        return np.minimum((self._below[panel] + self._mass(edges[panel], z)) / self._below[-1], 1)

    def ppf(self, probability: ArrayLike) -> Array:
        """The value that is not exceeded with `probability`."""
        levels, edges = as_probabilities(probability), self._edges
        masses = levels * self._below[-1]
        panel = np.searchsorted(self._below, masses).clip(1, edges.size - 1) - 1
        start, short = edges[panel], masses - self._below[panel]
        z = find_root(
            lambda z: self._mass(start, z) - short, start, edges[panel + 1], tolerance=1e-12
        )
        x = np.clip(self._centre + self._scale * z.middle, self.lower, self.upper)
        return np.select([levels == 0, levels == 1], [self.lower, self.upper], x)[()]

    def mean(self) -> float:
        """The expected value."""
        return self._centre

    def std(self) -> float:
        """The standard deviation."""
        return self._scale * math.sqrt(self._expect(np.array([0.0, 0.0, 1.0])))

    def entropy(self) -> float:
        """The differential entropy, in nats."""
        return math.log(self._scale) - self._expect(self._exponent)

    def __repr__(self) -> str:
        return f"MaxEntropy({self._description})"

    @property
    def _description(self) -> str:
        moments = (f"{name} {value:g}" for name, value in self.moments.items())
        return ", ".join([f"the range {self.lower:g} to {self.upper:g}", *moments])

    def _standard_units(self) -> tuple[float, float]:
        lower, upper = self.lower, self.upper
        mean = self.moments.get("mean", lower / 2 + upper / 2)
        scale = self.moments.get("sd", min(mean - lower, upper - mean))
        if "mean" in self.moments:
            require("mean", mean, lower < mean < upper, f"between {lower:g} and {upper:g}")
        if not (math.isfinite(mean) and math.isfinite(scale)):
            raise InputError(
                f"No distribution of greatest entropy has only {self._description}. Give both "
                "ends, or one end and a mean, or a mean and an sd."
            )
        if "sd" in self.moments:
            most = _greatest_sd(lower, upper, mean)
            require(
                "sd",
                scale,
                0 < scale <= most * (1 + 1e-12),
                f"above 0 and, in this range, below {most:g}",
            )
        return mean, scale

    def _mass(self, start: Array, end: Array) -> Array:
        nodes = np.expand_dims(start, -1) + np.multiply.outer(end - start, _NODES)
        return np.exp(polynomial.polyval(nodes, self._exponent)) @ _WEIGHTS * (end - start)

    def _expect(self, coefficients: Array) -> float:
        z, weights = _quadrature(self._edges)
        density = np.exp(polynomial.polyval(z, self._exponent))
        return float(weights * density @ polynomial.polyval(z, coefficients))


def _greatest_sd(lower: float, upper: float, mean: float) -> float:
    """The bound on a `MaxEntropy`'s sd: that of two atoms at the ends, or of an exponential."""
    near, far = sorted((mean - lower, upper - mean))
    return near if far == math.inf else math.sqrt(near) * math.sqrt(far)


def _stated(*moments: float | None) -> dict[str, float]:
    pairs = zip(_MOMENTS, moments, strict=True)
    given = {name: one_number(name, value) for name, value in pairs if value is not None}
    if missing := [name for name in _MOMENTS[: len(given)] if name not in given]:
        raise InputError(f"{list(given)[-1]} is given without {missing[0]}. Give that too.")
    return given


def _panels(low: float, high: float) -> Array:
    """Edges that are close about the mean, and close towards each end, where mass may pile up."""
    central = np.sinh(np.linspace(np.arcsinh(low), np.arcsinh(high), 97))[1:-1]
    halves = np.append(0, 0.5 ** np.arange(20, 0, -1))
    first, last = low + (central[0] - low) * halves, high - (high - central[-1]) * halves[::-1]
    return np.concatenate([first, central, last])


def _quadrature(edges: Array) -> tuple[Array, Array]:
    widths = np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * _NODES).ravel(), (widths * _WEIGHTS).ravel()


def _solve(edges: Array, targets: Array) -> Array | None:
    """The polynomial whose exponential is the density with the moments `targets`, if any is."""
    z, weights = _quadrature(edges)
    excess = z ** np.arange(1, targets.size + 1)[:, None] - targets[:, None]

    def dual(multipliers: Array) -> float:
        return float(special.logsumexp(multipliers @ excess, b=weights))

    multipliers = np.array([0.0, -0.5, 0.0, -0.01])[: targets.size]
    for _ in range(_NEWTON_STEPS):
        level = dual(multipliers)
        masses = weights * np.exp(multipliers @ excess - level)
        misfit = excess @ masses
        if np.all(np.abs(misfit) < _MISFIT):
            return np.append(-level - multipliers @ targets, multipliers)
        centred = excess - misfit[:, None]
        try:
            step = np.linalg.solve(centred * masses @ centred.T, misfit)
        except np.linalg.LinAlgError:
            return None
        for _ in range(_HALVINGS):
            if dual(multipliers - step) <= level + 1e-14:
                break
            step = step / 2
        multipliers = multipliers - step
    return None


def _has_vanished(exponent: Array, z: float) -> bool:
    falling = z * polynomial.polyval(z, polynomial.polyder(exponent)) < 0
    return bool(falling and polynomial.polyval(z, exponent) < _NEGLIGIBLE_LOG_DENSITY)
