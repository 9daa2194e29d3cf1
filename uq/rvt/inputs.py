"""A model's named inputs, of whatever kinds, as one map from independent normal scores."""

import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from uq.errors import DataWarning, InputError
from uq.limits import MAX_DRAWS, require_within
from uq.numerics.arrays import Array, Floats, as_numbers, require
from uq.numerics.distributions import Distribution, as_distribution, is_distribution, truncate
from uq.rvt.joint import Joint, Part
from uq.rvt.scores import MAX_SCORE, QuantileFunction, probabilities, sobol_scores

_SIZES = ("p0", "K")
# Less mass than this below zero is the harmless tail of a normal, and passes without a word.
_NEGLIGIBLE_FOR_SIZES = 1e-4
_NEGLIGIBLE_FOR_RATES = 0.025
_RESAMPLING_POOL = 32


class Inputs:
    """Constants, independent `marginals`, `parts` of joints, and `draws` whose rows go together."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.names = tuple(given)
        self.constants: dict[str, float] = {}
        self.marginals: dict[str, Distribution] = {}
        self.parts: dict[str, Part] = {}
        self.draws: dict[str, Array] = {}
        for name, value in (dict(given) | _linked_by_chaospy(given)).items():
            if isinstance(value, Part):
                self.parts[name] = value
            elif is_distribution(value):
                self.marginals[name] = _checked_marginal(name, value)
            elif (numbers := _checked_numbers(name, value)).size == 1:
                self.constants[name] = numbers.item()
            else:
                self.draws[name] = numbers
        lengths = {draws.size: name for name, draws in self.draws.items()}
        if len(lengths) > 1:
            found = ", ".join(f"{name} has {length}" for length, name in lengths.items())
            raise InputError(f"The numbers of draws differ: {found}. Give equally many of each.")
        self.draw_count = next(iter(lengths), 0)
        self._joints = list(dict.fromkeys(part.joint for part in self.parts.values()))
        self.dimension = len(self.marginals) + sum(len(joint) for joint in self._joints)
        if self.parts:
            self._check_parts()

    def from_scores(self, scores: Array) -> tuple[dict[str, Floats], Floats]:
        """All inputs but the draws at `scores` (dimension, points), and the points' weights."""
        values, weight = self._unclipped(scores)
        for name in self.parts.keys() & _SIZES:
            weight = np.where(values[name] > 0, weight, 0.0)
            values[name] = np.where(values[name] > 0, values[name], 1.0)
        return values, weight

    def sample(self, count: int, seed: int = 1) -> dict[str, Array]:
        """`count` equally likely values of every input, spread more evenly than at random."""
        rng = np.random.default_rng(seed)
        pool = min(count * _RESAMPLING_POOL, max(count, 2**20)) if self.parts else count
        values, weight = self.from_scores(sobol_scores(self.dimension, pool, seed))
        chosen = np.arange(count)
        if np.ndim(weight) and np.ptp(weight) > 0:
            # In Sobol's own order, evenly spaced picks would fall in step with the sequence.
            order = np.argsort(weight)
            total = np.cumsum(np.sort(weight))
            picks = np.searchsorted(total, (chosen + 0.5) / count * total[-1])
            chosen = rng.permutation(order[picks])
        drawn = {name: np.broadcast_to(value, pool)[chosen] for name, value in values.items()}
        rows = np.arange(count) * self.draw_count // count
        drawn |= {name: draws[rows] for name, draws in self.draws.items()}
        return {name: drawn[name] for name in self.names}

    @cached_property
    def _tables(self) -> dict[str, QuantileFunction]:
        return {name: QuantileFunction(name, law) for name, law in self.marginals.items()}

    def _unclipped(self, scores: Array) -> tuple[dict[str, Floats], Floats]:
        values: dict[str, Floats] = dict(self.constants)
        for row, (name, table) in enumerate(self._tables.items()):
            values[name] = table(scores[row])
        row = len(self.marginals)
        weight: Floats = 1.0
        for joint in self._joints:
            points, factor = joint.from_scores(scores[row : row + len(joint)])
            row, weight = row + len(joint), weight * factor
            values |= {n: points[p.index] for n, p in self.parts.items() if p.joint is joint}
        return values, weight

    def _check_parts(self) -> None:
        scores = sobol_scores(self.dimension, 2**13)
        values, weight = self._unclipped(scores)
        weight = np.broadcast_to(weight, scores.shape[1])
        for name in self.parts:
            _report_negative(name, float(np.average(values[name] < 0, weights=weight)))


def _linked_by_chaospy(given: Mapping[str, Any]) -> dict[str, Part]:
    """chaospy distributions may be built from each other. Those that are become one joint."""
    theirs = {
        name: value for name, value in given.items() if hasattr(value, "stochastic_dependent")
    }
    for name, value in theirs.items():
        if len(value) > 1:
            raise InputError(
                f"{name} is a joint distribution of {len(value)} numbers. "
                "Unpack it, as in r, K = uq.Joint(joint), and give each input its part."
            )
    if len({id(value) for value in theirs.values()}) < max(len(theirs), 2):
        return {}
    import chaospy

    joint = chaospy.J(*theirs.values())
    if not joint.stochastic_dependent:
        return {}
    try:
        joint.inv(np.full((len(joint), 1), 0.5))
    except (AssertionError, chaospy.StochasticallyDependentError):
        raise InputError(
            f"{', '.join(theirs)} depend on each other in a way that chaospy cannot invert. "
            "Unpack their whole joint, as in r, K = uq.Joint(joint), and give each input its part."
        ) from None
    return dict(zip(theirs, Joint(joint), strict=True))


def _checked_marginal(name: str, value: Any) -> Distribution:
    distribution = as_distribution(value, name)
    if distribution.ppf(probabilities(np.array(-MAX_SCORE))) > 0:
        return distribution
    below = float(distribution.cdf(0.0))
    _report_negative(name, below)
    return truncate(distribution, lower=0) if name in _SIZES and below > 0 else distribution


def _report_negative(name: str, share: float) -> None:
    found = f"{name} is negative with probability {share:.2g}"
    if share > 0.5:
        raise InputError(f"{found}, but it must be positive. Check its distribution's parameters.")
    if share > (_NEGLIGIBLE_FOR_SIZES if name in _SIZES else _NEGLIGIBLE_FOR_RATES):
        done = "That part is left out" if name in _SIZES else "Those values are used as they are"
        fix = "uq.truncate(distribution, lower=0) keeps it positive."
        warnings.warn(f"{found}. {done}; {fix}", DataWarning, stacklevel=5)


def _checked_numbers(name: str, value: Any) -> Array:
    try:
        numbers = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} is {value!r}. Give a number, an array of draws, a part of a uq.Joint, "
            "or a continuous distribution with pdf, cdf and ppf."
        ) from None
    if numbers.ndim > 1 or numbers.size == 0:
        raise InputError(f"{name} has the shape {numbers.shape}. Give a flat array of draws.")
    require_within(f"The number of draws of {name}", numbers.size, MAX_DRAWS, "Thin them.")
    require(name, as_numbers(name, numbers), np.isfinite(numbers), "finite")
    if name in _SIZES:
        require(name, numbers, numbers > 0, "above 0")
    elif numbers.size == 1:
        require(name, numbers, numbers >= 0, "0 or more")
    else:
        _report_negative(name, float(np.mean(numbers < 0)))
    return numbers
