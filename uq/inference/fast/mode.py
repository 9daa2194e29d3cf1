"""The mode of the Laplace marginal, which is what SPiCT and TMB report.

A draw of the states with no noise is their mode, and its weight is then the Laplace approximation
of the likelihood, with the Gauss-Newton curvature. That, times the priors, is maximised over the
parameters on their unbounded scales, mostly logarithms. The gradient is one batch of lanes.
"""

import numpy as np
from scipy import optimize

from uq.inference.fast.sampler import as_posterior
from uq.inference.fast.search import Guess
from uq.inference.fast.target import Particles, Target
from uq.inference.model.drivers import Values
from uq.inference.model.dynamics import Path
from uq.inference.model.state_space import Model
from uq.inference.posterior import Posterior
from uq.numerics.arrays import Array

_ITERATIONS, _TOLERANCE = 40, 1e-6
# In posterior standard deviations.
_NUDGE, _REACH = 0.01, 8.0
_STARTS = 64
_IMPOSSIBLE = 1e10


def laplace_mode(model: Model, values: Values, path: Path) -> Posterior:
    """The mode as a posterior of one draw. It is sought from the draws `values` and `path`."""
    target = Target(model)
    latent = target.latent
    latent.thorough, latent.guided = True, False
    latent.most_iterations, latent.search.tolerance = _ITERATIONS, _TOLERANCE
    positions = target.position(values, len(values["K"]))
    spread = positions.std(axis=1, keepdims=True)
    kept = np.linspace(0, positions.shape[1] - 1, _STARTS).astype(int)
    log_q = np.log([values[name] for name in latent.search.flat])
    drawn = Guess(
        np.stack([path[name] for name in model.states]), log_q.reshape(-1, len(values["K"]))
    )

    def at(points: Array, guess: Guess) -> Particles:
        return target.at(points, np.zeros((latent.size, points.shape[1])), guess)

    with np.errstate(all="ignore"):
        starts = at(positions[:, kept], Guess(*(each[..., kept] for each in drawn)))
        best = starts.take(np.argmax(starts.log_prior + starts.log_weight, keepdims=True))
        count, origin = len(spread), best.position
        stencil = _NUDGE * np.hstack([np.zeros((count, 1)), np.eye(count), -np.eye(count)])

        def cost(scores: Array) -> tuple[float, Array]:
            nonlocal best
            copies = best.take(np.zeros(stencil.shape[1], dtype=np.intp))
            found = at(
                origin + spread * (scores[:, None] + stencil), Guess(copies.path, copies.log_q)
            )
            density = found.log_prior + found.log_weight
            if not np.isfinite(density).all():
                return _IMPOSSIBLE, np.zeros(count)
            if density[0] >= (best.log_prior + best.log_weight)[0]:
                best = found.take(np.array([0]))
            return -density[0], (density[count + 1 :] - density[1 : count + 1]) / (2 * _NUDGE)

        if count:
            bounds, options = [(-_REACH, _REACH)] * count, {"gtol": 1e-3, "maxfun": 200}
            optimize.minimize(cost, np.zeros(count), jac=True, bounds=bounds, options=options)
    return as_posterior(target, Particles(*(each[..., None] for each in best)))
