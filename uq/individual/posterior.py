"""The Bayesian fit, by adaptive importance sampling of the exact likelihood.

A and sigma are measured from their best values given the other parameters, in standard errors.
That straightens the ridge between r and K, and the posterior is then close to a Student t. The
proposal starts from the information matrix and is refitted to its own weighted draws. The
effective number of draws is the check: below 400, the result comes with a warning.
"""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, special, stats

from uq.errors import AccuracyWarning, InputError, require_choice
from uq.individual.animal import HerdEstimate
from uq.individual.curves import unit
from uq.individual.herd import Herd
from uq.individual.likelihood import Likelihood
from uq.individual.model import GrowthModel
from uq.individual.search import bounds
from uq.limits import MAX_DRAWS, require_within
from uq.numerics.arrays import Array, as_whole
from uq.numerics.distributions import Distribution, as_distribution

_ENOUGH_DRAWS = 400
_TRIAL_DRAWS = 600
_MOST_TRIALS = 12
_TAIL_FREEDOM = 5


@dataclass(frozen=True, eq=False, repr=False)
class GrowthPosterior(HerdEstimate):
    """A Bayesian fit. Build it with `GrowthFit.posterior`.

    model: the draws, which `animal` hands on to predictions and sales.
    table: for each fitted parameter, its median, q025 and q975.
    effective_draws: how many independent draws the importance sample is worth.
    """

    table: pd.DataFrame
    effective_draws: float

    def __repr__(self) -> str:
        title = f"GrowthPosterior({self.model.draws} draws, {self.effective_draws:.0f} effective)"
        return "\n".join([title, self.table.to_string(float_format="{:.4g}".format), *self.notes])


def sample_posterior(
    herd: Herd,
    likelihood: Likelihood,
    point: Array,
    root: Array,
    priors: Mapping[str, Any],
    draws: int,
    seed: int,
) -> GrowthPosterior:
    """Sample about the maximum `point`, whose covariance is root root'."""
    names = likelihood.fitted
    for name in priors:
        require_choice("A prior's name", name, names)
    draws, seed = as_whole("draws", draws, 2), as_whole("seed", seed, 0)
    require_within("draws", draws, MAX_DRAWS, "Ask for fewer.")
    given = {name: as_distribution(prior, f"The prior of {name}") for name, prior in priors.items()}

    def target(points: Array) -> tuple[pd.DataFrame, Array]:
        return _log_posterior(likelihood, given, points)

    rng = np.random.default_rng(seed)
    covariance = root @ root.T if np.isfinite(root).all() else np.eye(point.size) / 4
    proposal = _Student(np.append(point, [0, 0]), linalg.block_diag(covariance, np.eye(2)))
    proposal = _adapt(proposal, target, rng)
    points, log_density = proposal.sample(max(2 * draws, 4 * _ENOUGH_DRAWS), rng)
    values, log_posterior = target(points)
    weights = _normalised(log_posterior - log_density)
    effective = 1 / np.sum(weights**2)
    if effective < _ENOUGH_DRAWS:
        warnings.warn(
            f"The posterior rests on {effective:.0f} effective draws, so its tails are rough. "
            "Ask for more draws, or fit a simpler model.",
            AccuracyWarning,
            stacklevel=3,
        )

    # Systematic resampling repeats as few draws as it can.
    chosen = np.searchsorted(np.cumsum(weights), (np.arange(draws) + rng.random()) / draws)
    values = values.iloc[rng.permutation(chosen)]
    model = GrowthModel(
        **{str(n): v.to_numpy() if n in names else v.iloc[0] for n, v in values.items()}
    )
    return GrowthPosterior(herd, model, _summary(values, names, likelihood.about), effective)


@dataclass(frozen=True)
class _Student:
    centre: Array
    shape: Array

    def sample(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Points, and their log densities up to a constant."""
        standard = stats.multivariate_t(np.zeros(self.centre.size), df=_TAIL_FREEDOM)
        points = standard.rvs(count, random_state=rng)
        return self.centre + points @ np.linalg.cholesky(self.shape).T, standard.logpdf(points)


def _adapt(
    proposal: _Student,
    target: Callable[[Array], tuple[pd.DataFrame, Array]],
    rng: np.random.Generator,
) -> _Student:
    for _ in range(_MOST_TRIALS):
        points, log_density = proposal.sample(_TRIAL_DRAWS, rng)
        log_weights = target(points)[1] - log_density
        if 1 / np.sum(_normalised(log_weights) ** 2) > 0.6 * _TRIAL_DRAWS:
            break
        # Flatten the weights until enough draws count to estimate a covariance.
        for power in 0.7 ** np.arange(40):
            weights = _normalised(power * log_weights)
            if 1 / np.sum(weights**2) > 0.1 * _TRIAL_DRAWS:
                break
        shape = np.cov(points.T, aweights=weights, ddof=0)
        proposal = _Student(weights @ points, 0.95 * shape + 0.05 * proposal.shape)
    return proposal


def _normalised(log_weights: Array) -> Array:
    if not np.isfinite(log_weights).any():
        raise InputError(
            "The priors rule out all that the data support. Check their units, or widen them."
        )
    return special.softmax(log_weights)


def _log_posterior(
    likelihood: Likelihood, priors: Mapping[str, Distribution], points: Array
) -> tuple[pd.DataFrame, Array]:
    """The parameters at `points`, and the log posterior density in the points' coordinates."""
    lower, upper = bounds(likelihood)
    lower = np.where(np.equal(likelihood.free, "spread"), 0, lower)
    searched = np.clip(points[:, :-2], lower, upper)
    rows, density = [], np.empty(len(points))
    with np.errstate(all="ignore"):
        for index, offsets in enumerate(points[:, -2:]):
            profile = likelihood.profile(searched[index])
            rows.append(profile.parameters(offsets))
            density[index] = profile.log_likelihood(offsets) + np.log(profile.level_error)
        values = pd.DataFrame(rows)
        density += _log_prior(likelihood, priors, {str(n): v.to_numpy() for n, v in values.items()})
    allowed = (searched == points[:, :-2]).all(axis=1) & np.isfinite(density)
    return values, np.where(allowed, density, -np.inf)


def _log_prior(
    likelihood: Likelihood, priors: Mapping[str, Distribution], at: Mapping[str, Array]
) -> Array:
    """Each parameter's prior density, times its derivative in its own coordinate."""
    rate = stats.lognorm(2, scale=2 / likelihood.span)
    defaults = {
        "r": rate,
        "r_after": rate,
        "K": stats.lognorm(1, scale=likelihood.steps.after.max()),
        "exponent": stats.norm(0, 1),
        "spread": stats.halfnorm(scale=0.5 * unit(at["K"], at["exponent"])),
    }
    derivatives: dict[str, Any] = {
        "r": at["r"],
        "r_after": at.get("r_after", 1.0),
        "K": at["K"] * (at["K"] / likelihood.about) ** -at["exponent"],
        "sigma": at["sigma"],
        "spread": at["sigma"] / np.sqrt(at["r"]),
    }
    total = np.zeros_like(at["r"])
    for name in ("K", "sigma", *likelihood.free):
        # Without a prior, sigma is flat in logs and the change age is flat: as their coordinates.
        if (prior := priors.get(name, defaults.get(name))) is not None:
            total += prior.logpdf(at[name]) + np.log(derivatives.get(name, 1.0))
    return total


def _summary(values: pd.DataFrame, names: list[str], about: float) -> pd.DataFrame:
    # A fitted exponent changes the units of sigma and spread: use those of its median.
    exponent = values["exponent"].to_numpy()
    units = unit(about, np.median(exponent)) / unit(about, exponent)
    values = values.assign(sigma=values["sigma"] * units, spread=values["spread"] * units)
    table = values[names].quantile([0.5, 0.025, 0.975]).T
    return table.set_axis(["median", "q025", "q975"], axis=1).rename_axis("parameter")
