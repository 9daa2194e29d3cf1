"""Weighted draws of a posterior, from draws of one that is near it.

This is adaptive importance sampling (Cappé et al., 2008). A mixture is fitted to the draws, and
then to its own proposals as the target weighs them. The last round is the result. It takes no
tempering and no chains, so it costs a fraction of a fit, and it fails where the weights are rough.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from uq.inference.fast.mixture import fit_mixture
from uq.inference.fast.sampler import as_posterior
from uq.inference.fast.target import Particles, Target
from uq.inference.model.drivers import Values
from uq.inference.model.state_space import Model
from uq.inference.posterior import Posterior
from uq.numerics.arrays import Array, Indices

_PILOT, _PILOTS = 768, 4
_BLOCK = 1024
# The effective share of a pilot at which the mixture is good enough, and at which it is hopeless.
_GOOD_SHARE, _LEAST_SHARE = 0.15, 0.01


class Weighted(NamedTuple):
    """Draws as one chain. The mean of their weights is the evidence, but for `derived_log_mass`."""

    posterior: Posterior
    log_weight: Array


def effective_draws(log_weight: Array) -> float:
    """Kish's effective sample size; 0 if no draw has any weight."""
    weights = special.softmax(log_weight)
    return float(np.nan_to_num(1 / (weights @ weights)))


def resample(log_weight: Array, count: int, rng: np.random.Generator) -> Indices:
    """The places of `count` draws of equal weight, by systematic resampling."""
    levels = (np.arange(count) + rng.random()) / count
    return np.searchsorted(special.softmax(log_weight).cumsum()[:-1], levels)


def renew(
    model: Model, near: Values, effective: float, count: int, rng: np.random.Generator
) -> Weighted | None:
    """About `count` draws, or None. `near` holds parameters of this `effective` sample size."""
    target = Target(model)
    positions = target.position(near, len(near["K"]))

    def proposed(size: int) -> tuple[Particles, Array]:
        start = np.zeros((len(positions), size))
        position, _ = mixture.move(start, np.ones(size), rng)
        found = target.at(position, rng.standard_normal((target.latent.size, size)))
        return found, found.log_weight + found.log_prior - mixture.logpdf(position)

    mixture = fit_mixture(positions, effective, rng)
    for _ in range(_PILOTS):
        pilot, log_weight = proposed(_PILOT)
        if (share := effective_draws(log_weight) / _PILOT) < _LEAST_SHARE:
            return None
        target.learn_modes(pilot.take(resample(log_weight, _PILOT, rng)))
        # The draws so far still say much about the shape, so they stay among the new ones.
        old, effective = effective / 2, effective / 2 + share * _PILOT
        kept = rng.choice(positions.shape[1], round(_PILOT * old / effective))
        added = resample(log_weight, _PILOT - kept.size, rng)
        positions = np.hstack([positions[:, kept], pilot.position[:, added]])
        mixture = fit_mixture(positions, effective, rng)
        if share > _GOOD_SHARE:
            break
    blocks, log_weights = zip(*(proposed(_BLOCK) for _ in range(-(-count // _BLOCK))), strict=True)
    log_weight = np.concatenate(log_weights)
    possible = np.flatnonzero(np.isfinite(log_weight))
    draws = Particles(*(np.concatenate(arrays, axis=-1) for arrays in zip(*blocks, strict=True)))
    chain = draws.take(possible[None])
    shortfall = np.log(possible.size / log_weight.size)
    return Weighted(as_posterior(target, chain), log_weight[possible] + shortfall)
