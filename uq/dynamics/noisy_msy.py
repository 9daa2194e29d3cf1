"""Stochastic MSY, with its F and its mean size, for the laws that have a closed form.

With constant noise, and g the amount by which noise and covariates shift the drift of ln X:

    logistic   Fmsy = (r + g) / 2    Bmsy = K Fmsy / r
    Gompertz   Fmsy = r              Bmsy = K exp(g/r - 1 + V/2),  V = sigma²/2r + s²/(r (r + 1/T))

An anomaly of sd s and time scale T leaves the logistic values as they are, because the mean drift
of ln X is zero in the long run, and that drift is linear in X.

Under Pella-Tomlinson growth with no anomaly, and p = shape - 1, (X/K)^p is logistic, so its
stationary law is a gamma, of scale (p sigma)²/2r and of shape a = 2 (r/p + g - F) / (p sigma²).
The mean size is K scale^(1/p) Gamma(a + 1/p) / Gamma(a), and Fmsy is found to about 1e-6 of itself.
"""

import numpy as np
from scipy import special

from uq.dynamics.anomaly import Anomaly
from uq.dynamics.growth import Gompertz, Growth, Logistic, PellaTomlinson
from uq.dynamics.production import ReferencePoints
from uq.dynamics.stock import Stock
from uq.numerics.arrays import Array, Floats, Mask
from uq.numerics.roots import find_root

# The power that stands in for Gompertz's zero.
_LEAST_POWER = 1e-7
# From this shape on Stirling's series is the more exact, as it subtracts no large numbers.
_LARGE_SHAPE = 100.0


def has_noisy_msy(law: type[Growth], varying: bool) -> bool:
    """Whether `noisy_msy` serves this law, with or without `varying` productivity."""
    return law in (Logistic, Gompertz) or (law is PellaTomlinson and not varying)


def noisy_msy(stock: Stock) -> ReferencePoints:
    """The best long-run mean yield under a constant F. A doomed draw has zero for all three."""
    growth, anomaly = stock.growth, stock.anomaly or Anomaly(0.0, 1.0)
    r, K = growth.r, growth.K
    shift = stock.log_drift(K) + anomaly.forcing_at(np.inf)
    if isinstance(growth, PellaTomlinson):
        fmsy, depletion = _pella_tomlinson(r, growth.shape - 1, stock.sigma, shift)
        bmsy = K * depletion
    elif isinstance(growth, Logistic):
        fmsy = np.maximum(r + shift, 0) / 2
        bmsy = K * fmsy / r
    else:
        variance = stock.sigma**2 / (2 * r) + anomaly.sd**2 / (r * (r + 1 / anomaly.years))
        fmsy, bmsy = r, K * np.exp(np.minimum(shift / r - 1 + variance / 2, 300))
    shape = () if stock.draws is None else (stock.draws,)
    return ReferencePoints(
        *np.array([np.broadcast_to(x, shape) for x in (fmsy * bmsy, bmsy, fmsy)])
    )


def _pella_tomlinson(r: Floats, p: Floats, sigma: Floats, shift: Floats) -> tuple[Array, Array]:
    """Fmsy, and the mean of X/K under it."""
    r, p, sigma, shift = np.broadcast_arrays(r, p, sigma, shift)
    p = np.where(np.abs(p) < _LEAST_POWER, _LEAST_POWER, p)
    scale, step = (p * sigma) ** 2 / (2 * r), 1 / p

    def log_mean(F: Array) -> Array:
        change = p * (shift - F) / r
        a = (1 + change) / scale
        exact = step * np.log(scale) + special.gammaln(a + step) - special.gammaln(a)
        series = step * np.log1p(change) + (a + step - 0.5) * np.log1p(step / a) - step
        series -= step / (12 * a * (a + step))
        return np.where(np.minimum(a, a + step) > _LARGE_SHAPE, series, exact)

    def falling(log_f: Array) -> Mask:
        below, above = (log_f + side + log_mean(np.exp(log_f + side)) for side in (-1e-4, 1e-4))
        # Where the mean is infinite, fishing harder is the only way to a finite answer.
        finite = (1 + p * (shift - np.exp(log_f)) / r) / scale + step > 0
        return ~(above > below) & (finite | (p > 0))

    # Above a shape of one, the stock dies out from this F on.
    fatal = np.where(p > 0, r / p + shift, np.inf)
    most = np.minimum(np.where(fatal > 0, fatal, r), 100 * (r + np.abs(shift)) / (1 + p))
    with np.errstate(all="ignore"):
        fmsy = np.exp(find_root(falling, np.log(most) - 15, np.log(most), tolerance=1e-7).middle)
        return fmsy * (fatal > 0), np.where(fatal > 0, np.exp(log_mean(fmsy)), 0.0)
