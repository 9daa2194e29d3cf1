"""The counts of several sites, each with its own gaps, added up to one population.

Adding only what was counted would turn each gap into a crash. So a count is taken to be a site's
size times a year's effect, fitted as a Poisson model by scaling the two in turn, as bird
monitoring does. A gap gets that product, times the site's own departure from it in
the counts on either side, since colonies rise and fall at each other's expense.
"""

from dataclasses import replace

import numpy as np

from uq.errors import InputError
from uq.numerics.arrays import Array
from uq.series.remarks import Remarks, added, listed, runs
from uq.series.series import Observed, Series

_SWEEPS = 200
# The error in logs of a filled count is at least this, however well the model fits.
_LEAST_ERROR = 0.1
_MOSTLY_FILLED = 0.5


def with_sites_summed(series: Series, remarks: Remarks) -> Series:
    """`series` with one count of the whole population in place of those of its sites."""
    sites = [each for each in series.observed if each.name in series.sites]
    if not sites:
        return series
    counts = np.array([site.values for site in sites])
    counted = np.isfinite(counts).any(axis=0)
    if np.isfinite(counts).sum(axis=0).max() < 2:
        raise InputError(
            f"No two of {listed(site.column for site in sites)} were counted at one time, so "
            "their total is not known. Fit them with a shared trend: --sites separate."
        )
    filled, error = _filled(series.time[counted], counts[:, counted])
    seen = np.isfinite(counts[:, counted])
    total = filled.sum(axis=0)
    shares = filled / np.where(total > 0, total, 1)
    guessed = (shares * ~seen).sum(axis=0)
    own_errors = np.array([site.se for site in sites])[:, counted]
    timings = np.array([site.timing for site in sites])[:, counted]
    is_count = all(site.is_count for site in sites)

    values, se, timing = np.full(counted.size, np.nan), *np.zeros((2, counted.size))
    values[counted] = np.round(total) if is_count else total
    # The filled counts share one year's effect, so their errors add up in full.
    se[counted] = np.hypot(guessed * error, np.linalg.norm(shares * own_errors, axis=0))
    timing[counted] = (timings * seen).sum(axis=0) / seen.sum(axis=0)
    names = added(site.column for site in sites)
    whole = Observed("biomass", "biomass", values, se, timing, is_count=is_count, column=names)
    _tell(series.time[counted], guessed, len(sites), remarks)
    if once := [site.column for site in sites if site.count == 1]:
        remarks.warn(
            f"Counted only once, but added to the total of every year: {listed(once)}. Check that "
            "each is a site of its own, and not another spelling of one."
        )
    others = (each for each in series.observed if each not in sites)
    return replace(series, observed=(whole, *others), sites=())


def _filled(time: Array, counts: Array) -> tuple[Array, float]:
    """Counts by site and time with no gap, and the error in logs of those that were filled."""
    seen, known = np.isfinite(counts), np.nan_to_num(counts)
    effects = np.ones(time.size)
    for _ in range(_SWEEPS):
        sizes = _ratio(known.sum(axis=1), seen @ effects)
        effects = _ratio(known.sum(axis=0), sizes @ seen)
    expected = np.outer(sizes, effects)
    # Half an animal keeps a zero's logarithm finite.
    departures = np.log((known + 0.5) / (expected + 0.5))
    between = [np.interp(time, time[s], own[s]) for s, own in zip(seen, departures, strict=True)]
    guesses = np.maximum((expected + 0.5) * np.exp(between) - 0.5, 0)
    spare = max(seen.sum() - sum(counts.shape) + 1, 1) / seen.sum()
    spread = np.average(departures[seen] ** 2, weights=expected[seen] + 0.5) / spare
    return np.where(seen, known, guesses), max(float(np.sqrt(spread)), _LEAST_ERROR)


def _ratio(above: Array, below: Array) -> Array:
    return np.divide(above, below, out=np.zeros_like(above), where=below > 0)


def _tell(time: Array, guessed: Array, count: int, remarks: Remarks) -> None:
    other_way = "--sites separate fits them one by one, with a shared trend."
    gaps = (
        f" Gaps in {runs(time[guessed > 0])} were filled from the other sites, and make up at most "
        f"{guessed.max():.0%} of a total."
        if guessed.any()
        else ""
    )
    remarks.note(f"The counts of {count} sites were added up.{gaps} {other_way}")
    if (mostly := guessed > _MOSTLY_FILLED).any():
        remarks.warn(
            f"In {runs(time[mostly])}, most of the total is filled in for sites that were not "
            f"counted, and has a larger error. {other_way}"
        )
