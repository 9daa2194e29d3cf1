"""Populations whose fate is not set by a fishery: which they are, and what gives them a scale.

Such a population may be regulated, or in a decline that lasts, and its data seldom say which for
sure. So `uq.fit` averages the two by their evidence. The priors were chosen by forecasting half of
the Living Planet Index's long series ten years ahead; benchmarks/viability.py scores the rest.
"""

import numpy as np

from uq.inference.model.design import Design
from uq.numerics.arrays import Array, Mask

RIVAL_LAWS = ("logistic", "decline")
# Medians and standard deviations in logs. K is over the greatest size seen.
WILD = {
    "r": (0.13, 0.8),
    "K": (1.8, 0.7),
    "depletion": (0.37, 1.8),
    "sigma": (0.05, 1.1),
    "tau": (0.18, 1.1),
    "tau of a biomass": (0.18, 1.1),
    "anomaly_sd": (0.06, 0.85),
    "anomaly_years": (7.0, 0.8),
    "future_noise": (1.1, 0.55),
}
_LIGHT_HARVEST = 0.05
_SHARE_SWEEPS = 50


def is_wild(design: Design) -> bool:
    """Whether nothing is taken, the animals are counted, or a light take cannot explain a fall."""
    if not design.catch.any() or design.sites or (design.is_count & design.is_absolute).any():
        return True
    rows = design.is_absolute[design.series]
    time, logs = design.time[rows], design.log_value[rows]
    if np.unique(time).size < 3:
        return False
    harvest = np.mean((design.catch / design.years)[design.step[rows]] / np.exp(logs))
    return bool(harvest < _LIGHT_HARVEST and np.polyfit(time - time[0], logs, 1)[0] < -harvest)


def anchor(design: Design) -> tuple[int, float] | None:
    """Where neither a biomass nor a catch gives a scale, the series that does, and its q.

    The site with most counts is given its share of all the sites, so that the size is their total.
    Otherwise the size is in the units of the longest index.
    """
    if design.is_absolute.any() or (design.catch.any() and not design.sites):
        return None
    is_site = np.isin(design.names, design.sites)
    seen = np.bincount(design.series, design.value > 0)
    if not is_site.any():
        return int(seen.argmax()), 1.0
    best = int((seen * is_site).argmax())
    return best, float(_site_shares(design, is_site[design.series])[best])


def _site_shares(design: Design, rows: Mask) -> Array:
    """Each site's share, by the Poisson fit of count = site x year to the counts that there are."""
    site, count = design.series[rows], design.value[rows]
    year = np.unique(np.floor(design.time[rows]), return_inverse=True)[1]
    shares = np.ones(site.max() + 1)
    for _ in range(_SHARE_SWEEPS):
        totals = np.bincount(year, count) / np.bincount(year, shares[site])
        shares = np.bincount(site, count) / np.maximum(np.bincount(site, totals[year]), 1e-300)
    return shares / shares.sum()
