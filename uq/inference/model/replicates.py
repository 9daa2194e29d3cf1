"""Stocks and observations that the model makes up. The draws are the last axis."""

from typing import NamedTuple

import numpy as np
from scipy import special

from uq.dynamics import Growth
from uq.inference.model.drivers import Values
from uq.inference.model.dynamics import STOCK, Path
from uq.inference.model.state_space import Model
from uq.numerics.arrays import Array

_LEAST_SURVIVORS = 20
# Under a prior on a reference point, the parameters are resampled from this many more.
_POOL, _LEAST_POOL = 4, 4000


class PriorStocks(NamedTuple):
    """Stocks from the priors that could have yielded the catches, which the share `surviving` do.

    There are none if too few do. A catchability with a flat prior puts its index's geometric mean
    where the real one's is.
    """

    values: dict[str, Array]
    path: dict[str, Array]
    surviving: float


def from_priors(model: Model, count: int, rng: np.random.Generator) -> dict[str, Array]:
    """Up to `count` draws of the parameters. A catchability with a flat prior is set to 1."""
    pool = max(_POOL * count, _LEAST_POOL) if model.derived_priors else count
    values = model.parameters_at(rng.random((len(model.priors), pool)))
    kept = np.flatnonzero(np.broadcast_to(model.admits(values), pool))
    if model.derived_priors and kept.size:
        kept = rng.choice(kept, count, p=special.softmax(model.derived_logpdf(values)[kept]))
    return {name: draws[kept] for name, draws in values.items()}


def prior_stocks(model: Model, count: int, rng: np.random.Generator) -> PriorStocks:
    """Those of `count` stocks that the catches allow. Priors on later states are left out."""
    values = from_priors(model, count, rng)
    with np.errstate(all="ignore"):
        path = model.extend(values, model.start(values, rng), rng)
        finite = np.isfinite(path[STOCK]).all(axis=0)
        chance = np.where(finite, np.exp(model.log_factor(values, path)), 0)
    kept = rng.random(chance.size) < chance
    kept &= kept.sum() >= _LEAST_SURVIVORS
    values, path = ({n: each[..., kept] for n, each in part.items()} for part in (values, path))
    gaps = model.observations.errors.residual(model.observations.mean(values, path))
    own_q = np.array(model.observations.catchability, dtype=object)
    for name in filter(None, model.q_names):
        if model.priors[name].flat:
            values[name] = np.exp(gaps[own_q == name].mean(axis=0))
    return PriorStocks(values, path, chance.sum() / count)


def replicate(
    model: Model, values: Values, path: Path, rng: np.random.Generator, growth: Growth | None = None
) -> Array:
    """Fresh observations of each path, in the user's units: (observations, draws)."""
    block = model.observations
    mean = block.mean(values, path, growth=growth)
    return block.errors.draw(values, mean, block.variance(values), rng)
