"""Particles that each take Metropolis-Hastings steps of their own, side by side.

A move changes the parameters within a fitted mixture and refreshes the states' noise, each wholly
or in part (the correlated pseudo-marginal method; Deligiannidis, Doucet and Pitt, 2018). Between
two calls of `adapt` the moves are fixed, so the particles are independent Markov chains.
"""

import numpy as np

from uq.inference.fast.lanes import refreshed
from uq.inference.fast.mixture import PLAIN, Detail, fit_mixture
from uq.inference.fast.target import Target
from uq.numerics.arrays import Array, Mask

# The menu of moves: how far towards an independent draw the parameters and the noise each go.
_POSITION_STEPS, _NOISE_STEPS = np.array(
    [(1, 1), (1, 0.5), (1, 0.15), (0.6, 0.6), (0.6, 0.15), (0.3, 0.3), (0.3, 0.05), (0.1, 0.1)]
).T
_INDEPENDENT = 0
# What an accepted move gains. The states need fresh noise as well as fresh parameters.
_GAINS = (1 - np.sqrt(1 - _POSITION_STEPS**2)) * _NOISE_STEPS
_LEAST_ODDS = 0.02


class Population:
    """The particles, their moves, and a count of the `sweeps` that they have taken.

    `offers` holds ln(target / mixture) at each wholly independent proposal since `adapt`.
    """

    def __init__(self, target: Target, size: int, rng: np.random.Generator) -> None:
        self.target = target
        self.size = size
        self.rng = rng
        self.particles = target.from_prior(size, rng)
        self.sweeps = 0
        self.offers: list[Array] = []
        self._tried, self._accepted = np.ones((2, len(_GAINS)))

    def adapt(self, positions: Array, effective: float, detail: Detail = PLAIN) -> None:
        """Fit the moves to `positions`, which have this `effective` sample size."""
        self.mixture = fit_mixture(positions, effective, self.rng, detail)
        self.offers = []
        merit = (_GAINS * self._accepted / self._tried) ** 4
        odds = merit / merit.sum() + _LEAST_ODDS
        self._menu = np.cumsum(odds)[:-1] / odds.sum()
        self._tried *= 0.3
        self._accepted *= 0.3

    def sweep(self, heat: float = 1.0) -> Mask:
        """Offer each particle a move, with the weight to the power `heat`. Return who took it."""
        rng, old = self.rng, self.particles
        move = np.searchsorted(self._menu, rng.random(self.size))
        position, old_density = self.mixture.move(old.position, _POSITION_STEPS[move], rng)
        new = self.target.at(position, refreshed(old.noise, _NOISE_STEPS[move], rng))
        ratio = heat * new.log_weight + new.log_prior - self.mixture.logpdf(position)
        log_odds = ratio - (heat * old.log_weight + old.log_prior - old_density)
        self.offers.append(ratio[move == _INDEPENDENT])
        accepted = log_odds > -rng.standard_exponential(self.size)
        self.particles = new.where(accepted, old)
        self._tried += np.bincount(move, minlength=len(_GAINS))
        self._accepted += np.bincount(move, accepted, len(_GAINS))
        self.sweeps += 1
        return accepted

    def reweigh(self) -> None:
        """Evaluate the particles again after the target's proposal has changed."""
        old = self.particles
        new = self.target.at(old.position, old.noise)
        # One that has become impossible keeps its finite states until it takes its next move.
        stranded = old._replace(log_weight=new.log_weight)
        self.particles = new.where(np.isfinite(new.log_weight), stranded)

    def weight_noise(self) -> float:
        """How much the log weight changes with fresh noise: its 90th percentile."""
        old = self.particles
        new = self.target.at(old.position, self.rng.standard_normal(old.noise.shape))
        return float(np.quantile(np.fmin(np.abs(new.log_weight - old.log_weight), 1e3), 0.9))
