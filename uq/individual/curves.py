"""The growth curves, each given by the transform h that makes growth linear.

monomolecular   h(x) = x
Richards        h(x) = x^c, or -x^c for c < 0; Bertalanffy's curve has c = 1/3
Gompertz        h(x) = ln x
logistic        h(x) = -1/x

Up to a shift and a factor, all are the Box-Cox transform z = ((x/s)^c - 1)/c about a size s.
The package works in z, which has no units and passes smoothly through c = 0.

Source: Braumann (2021), after Garcia (1983).
"""

import numpy as np
from scipy import special

from uq.errors import InputError, require_choice
from uq.numerics.arrays import Array, Floats, one_number, require

EXPONENTS: dict[str, float | None] = {
    "monomolecular": 1.0,
    "bertalanffy": 1 / 3,
    "richards": None,
    "gompertz": 0.0,
    "logistic": -1.0,
}
LARGEST_EXPONENT = 5.0


def exponent_of(curve: str, exponent: float | None) -> float | None:
    """The exponent c of a named curve, or None when it is to be fitted."""
    require_choice("curve", curve, EXPONENTS)
    if exponent is None:
        return EXPONENTS[curve]
    if curve != "richards":
        raise InputError(
            f"exponent is {exponent!r}, but the {curve} curve has its own. "
            "Leave it out, or choose the curve 'richards'."
        )
    value, limit = one_number("exponent", exponent), LARGEST_EXPONENT
    require("exponent", value, abs(value) <= limit, f"between {-limit:g} and {limit:g}")
    return value


def standardise(size: Floats, about: Floats, exponent: Floats) -> Array:
    """The Box-Cox transform z of `size`, which is zero at the size `about`."""
    return special.boxcox(size / about, exponent)


def restore(z: Floats, about: Floats, exponent: Floats) -> Array:
    """The size at `z`. Past the end of the transform's range it is zero or infinite."""
    beyond = np.where(np.greater(exponent, 0), 0.0, np.inf)
    return np.where(exponent * z > -1, about * special.inv_boxcox(z, exponent), beyond)[()]


def unit(about: Floats, exponent: Floats) -> Array:
    """How much of h one unit of z is."""
    return np.where(exponent == 0, 1.0, np.abs(exponent) * about**exponent)[()]
