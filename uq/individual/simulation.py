"""Simulated herds, drawn from the exact transition law."""

import numpy as np
import pandas as pd

from uq.errors import InputError
from uq.individual.model import GrowthModel
from uq.limits import MAX_ROWS, require_within
from uq.numerics.arrays import ArrayLike, as_numbers, as_whole, require


def simulate_herd(
    model: GrowthModel, *, ages: ArrayLike, first_size: ArrayLike, seed: int = 1
) -> pd.DataFrame:
    """A table of animal, age and size. The animals are numbered from 1.

    ages: the rising ages at the weighings, in years, with shape (animals, weighings).
    first_size: the size at the first weighing: one number, or one for each animal.
    """
    ages, first_size = as_numbers("ages", ages), as_numbers("first_size", first_size)
    if ages.ndim != 2 or not ages.size or first_size.shape not in ((), ages.shape[:1]):
        raise InputError(
            f"ages has the shape {ages.shape} and first_size {first_size.shape}. Give a row of "
            "ages for each animal, and one first size for all or for each."
        )
    if model.draws:
        raise InputError("The model holds draws. Simulate from one, such as model.take(0).")
    require_within("The number of weighings", ages.size, MAX_ROWS, "Simulate fewer.")
    require("ages", ages, np.isfinite(ages), "finite")
    require("ages", ages, np.diff(ages, prepend=-np.inf) > 0, "above the age before it")
    require("first_size", first_size, first_size > 0, "above 0")

    rng, (animals, weighings) = np.random.default_rng(as_whole("seed", seed, 0)), ages.shape
    level = rng.normal(0, model.z_spread, animals)
    share, variance = model.step(ages[:, :-1], ages[:, 1:])
    z = np.empty(ages.shape)
    z[:, 0] = model.to_z(first_size)
    for k in range(weighings - 1):
        z[:, k + 1] = rng.normal(z[:, k] + share[:, k] * (level - z[:, k]), np.sqrt(variance[:, k]))
    sizes = model.to_size(z).ravel()
    possible = (sizes > 0) & np.isfinite(sizes)
    require("The simulated size", sizes, possible, "positive and finite: lower sigma or spread")
    names = np.repeat(np.arange(1, animals + 1), weighings)
    return pd.DataFrame({"animal": names, "age": ages.ravel(), "size": sizes})
