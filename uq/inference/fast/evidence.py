"""The marginal likelihood by bridge sampling (Meng and Wong, 1996).

The bridge joins the posterior to the fitted mixture, whose draws are the independent proposals that
the sampler made anyway. Its error is the estimate of Frühwirth-Schnatter (2004), with the posterior
draws counted at their effective size. The two samples overlap, so their errors are added as if
they were wholly correlated.
"""

import numpy as np
from scipy import optimize, special

from uq.inference.fast.population import Population
from uq.inference.fast.target import Particles
from uq.numerics.arrays import Array
from uq.numerics.convergence import effective_size


def evidence(population: Population, draws: Particles) -> tuple[float, float]:
    """The log evidence and its standard error, given posterior `draws` by chain."""
    density = draws.log_prior + draws.log_weight
    flat = draws.position.reshape(len(draws.position), density.size)
    at_posterior = density - population.mixture.logpdf(flat).reshape(density.shape)
    return bridge(at_posterior, np.concatenate(population.offers))


def bridge(at_posterior: Array, at_proposals: Array) -> tuple[float, float]:
    """The log evidence and its standard error, from ln(unnormalised posterior / proposal).

    `at_posterior` has the shape (chains, draws); `at_proposals` is at independent proposals.
    """

    def terms(log_evidence: float) -> tuple[Array, Array]:
        return (
            special.expit(log_evidence - at_posterior),
            special.expit(at_proposals - log_evidence),
        )

    def imbalance(log_evidence: float) -> float:
        from_posterior, from_proposals = terms(log_evidence)
        return float(from_posterior.mean() - from_proposals.mean())

    low = at_posterior.min() - 30
    high = max(at_posterior.max(), at_proposals.max()) + 30
    if not np.isfinite(high - low) or imbalance(low) >= 0:
        return np.nan, np.nan
    log_evidence = optimize.brentq(imbalance, low, high, xtol=1e-8, maxiter=1000)
    from_posterior, from_proposals = terms(log_evidence)
    error = from_posterior.std() / np.sqrt(effective_size(from_posterior))
    error += from_proposals.std() / np.sqrt(from_proposals.size)
    return log_evidence, float(error / from_posterior.mean())
