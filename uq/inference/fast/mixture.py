"""A mixture of Student's t distributions, fitted to particles, and moves that leave it unchanged.

A move picks a component and a scale given the point, and takes a Crank-Nicolson step of that
normal distribution (Cotter et al., 2013). A step of 1 is an independent draw from the mixture.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from uq.numerics.arrays import Array

# A faint, wide copy of the whole cloud keeps the tails and stray particles within reach.
_WIDE_SHARE, _WIDE_SCALE = 0.1, 1.6
# A mixture fitted to few particles is widened, or they would hold each other where they are.
_CAUTION = 90.0


class Detail(NamedTuple):
    """The most components and points of a fitted mixture, and the iterations that fit it."""

    components: int = 6
    points: int = 2048
    iterations: int = 6


PLAIN, FINE = Detail(), Detail(10, 4096, 12)


@dataclass(frozen=True, eq=False)
class Mixture:
    """Each array has the components first. `factors` are the scale matrices' Cholesky factors."""

    shares: Array
    centres: Array
    factors: Array
    inverses: Array
    log_peaks: Array
    degrees: float

    @classmethod
    def of(cls, shares: Array, centres: Array, covariances: Array) -> "Mixture":
        """The mixture with these scale matrices. Its tails are lighter in more dimensions."""
        d = centres.shape[1]
        degrees = 8.0 + 2 * d
        factors = np.linalg.cholesky(covariances).astype(float)
        constant = special.gammaln((degrees + d) / 2) - special.gammaln(degrees / 2)
        constant -= d / 2 * np.log(degrees * np.pi)
        log_volumes = np.log(np.diagonal(factors, axis1=1, axis2=2)).sum(axis=1)
        log_peaks = (np.log(shares) + constant - log_volumes)[:, None]
        return cls(shares, centres, factors, np.linalg.inv(factors), log_peaks, degrees)

    def logpdf(self, points: Array) -> Array:
        """The log density at points of shape (d, count)."""
        return self.explain(points)[0]

    def explain(self, points: Array) -> tuple[Array, Array, Array]:
        """The log density, and for each component its probability and the standardised points."""
        standard = self.inverses @ (points - self.centres)
        distance = np.einsum("kdn,kdn->kn", standard, standard)
        power = (self.degrees + len(points)) / 2
        log_terms = self.log_peaks - power * np.log1p(distance / self.degrees)
        greatest = log_terms.max(axis=0)
        terms = np.exp(log_terms - greatest)
        total = terms.sum(axis=0)
        return greatest + np.log(total), terms / total, standard

    def move(self, points: Array, step: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """New points, each `step` of the way to an independent draw, and the old log density."""
        d, count = points.shape
        lanes, fresh = np.arange(count), step == 1
        log_density, probabilities, standard = self.explain(points)
        probabilities = np.where(fresh, self.shares[:, None], probabilities)
        chosen = (probabilities[:-1].cumsum(axis=0) < rng.random(count)).sum(axis=0)
        standard = np.where(fresh, 0, standard[chosen, :, lanes].T)
        scale = self.degrees + (standard * standard).sum(axis=0)
        scale /= rng.chisquare(self.degrees + d * ~fresh)
        kick = step * np.sqrt(scale) * rng.standard_normal((d, count))
        moved = self.centres + self.factors @ (np.sqrt(1 - step * step) * standard + kick)
        return moved[chosen, :, lanes].T, log_density


def fit_mixture(
    points: Array, effective: float, rng: np.random.Generator, detail: Detail = PLAIN
) -> Mixture:
    """Fit by expectation-maximisation to points (d, count) of this `effective` sample size."""
    d, count = points.shape
    if count > detail.points:
        points, count = points[:, rng.choice(count, detail.points, replace=False)], detail.points
    effective = min(effective, count)
    components = (
        int(np.clip(effective / (20 + 2.5 * d * (d + 1)), 1, detail.components)) if d else 1
    )
    whole = _moments(points, np.ones((1, count)), effective)
    fitted = whole
    if components > 1:
        membership = _split(points, whole[2][0], components, rng)
        for _ in range(detail.iterations):
            membership = Mixture.of(*_moments(points, membership, effective)).explain(points)[1]
        fitted = _moments(points, membership, effective)
    widening = 1 + _CAUTION / (effective * np.sqrt(max(d, 1)))
    return Mixture.of(
        np.append((1 - _WIDE_SHARE) * fitted[0], _WIDE_SHARE),
        np.concatenate([fitted[1], whole[1]]),
        np.concatenate([widening**2 * fitted[2], _WIDE_SCALE**2 * whole[2]]),
    )


def _split(points: Array, covariance: Array, components: int, rng: np.random.Generator) -> Array:
    """Assign each point to the nearest of a few of them."""
    standard = points / np.sqrt(np.diag(covariance))[:, None]
    seeds = standard[:, rng.choice(points.shape[1], components, replace=False)]
    nearest = ((seeds * seeds).sum(axis=0)[:, None] - 2 * seeds.T @ standard).argmin(axis=0)
    return 1.0 * (nearest == np.arange(components)[:, None])


def _moments(points: Array, membership: Array, effective: float) -> tuple[Array, Array, Array]:
    """Shares, centres and covariances. A component with few points leans on the others' shape."""
    d, count = points.shape
    membership = membership + 1e-9
    sizes = membership.sum(axis=1)
    weights = (membership / sizes[:, None])[:, None, :]
    centres = points @ weights.transpose(0, 2, 1)
    centred = points - centres
    covariances = (centred * weights) @ centred.transpose(0, 2, 1)
    shares = sizes / count
    pooled = np.tensordot(shares, covariances, 1)
    pooled += np.diag(1e-4 * np.diag(pooled) + 1e-12 * centres[0, :, 0] ** 2 + 1e-300)
    trust = (shares * effective / (shares * effective + d + 1))[:, None, None]
    return shares, centres, trust * covariances + (1 - trust) * pooled
