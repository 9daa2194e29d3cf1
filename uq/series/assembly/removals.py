"""The catch of each step, from one column or from the parts that add up to it."""

from collections.abc import Iterator

import numpy as np

from uq.numerics.arrays import Array
from uq.series.assembly.steps import whole_steps
from uq.series.assembly.weights import to_unit
from uq.series.columns.catches import adds_up
from uq.series.columns.choices import described
from uq.series.columns.measurements import Measured
from uq.series.remarks import LEFT_OUT, Remarks, listed, runs
from uq.series.words.vocabulary import TOTAL, words

# Looking for subtotals takes a time in the square of the number of parts, or worse.
_MOST_PARTS_SEARCHED = 60


def total_catch(
    catches: list[Measured], time: Array, step: Array, remarks: Remarks
) -> tuple[Array, Array, Array]:
    """The catch of each step, its error in logs, and the factor on its estimated error."""
    if not catches:
        return np.zeros_like(time), np.zeros_like(time), np.ones_like(time)
    parts = np.full((len(catches), time.size), np.nan)
    errors, factors = np.zeros_like(parts), np.ones_like(parts)
    for part, error, factor, each in zip(parts, errors, factors, catches, strict=True):
        positions = whole_steps(each, time, step)
        part[positions] = each.values * to_unit(each, catches[0].unit, remarks)
        error[positions], factor[positions] = each.se, each.sd_factor
        each.column.became("the catch" if len(catches) == 1 else "part of the catch")
    if len(catches) == 1:
        return parts[0], errors[0], factors[0]
    kept = _without_double_counts(catches, parts, remarks)
    _review_blanks([catches[place] for place in kept], parts[kept], time, remarks)
    parts, errors, factors = parts[kept], errors[kept], factors[kept]
    total = np.nansum(parts, axis=0)
    shares = np.nan_to_num(parts) / np.where(total > 0, total, 1)
    # The parts' errors are taken as independent.
    se = np.linalg.norm(shares * errors, axis=0)
    factor = 1 + (shares * (factors - 1)).sum(axis=0)
    return np.where(np.isnan(parts).all(axis=0), np.nan, total), se, factor


def _without_double_counts(catches: list[Measured], parts: Array, remarks: Remarks) -> list[int]:
    """The places of the parts that no other includes. A total's gaps are filled from its own."""
    kept, totals = list(range(len(catches))), set[int]()
    by_size = np.argsort(np.nansum(parts, axis=1), kind="stable").tolist()
    for total in by_size if len(catches) <= _MOST_PARTS_SEARCHED else []:
        groups = _groups_beside(total, kept, parts) if total in kept else ()
        own = next((g for g in groups if adds_up(np.nansum(parts[g], axis=0), parts[total])), [])
        if own:
            blank = np.isnan(parts[total]) & np.isfinite(parts[own]).any(axis=0)
            parts[total, blank] = np.nansum(parts[own], axis=0)[blank]
            remarks.note(
                f"{catches[total].column.name} is the sum of "
                f"{described(catches[place].column for place in own)}, which were not added again."
            )
            for place in own:
                catches[place].column.became(LEFT_OUT)
            kept, totals = [place for place in kept if place not in own], totals | {total}
    unproven = [catches[place].column for place in kept if place not in totals]
    said = [column for column in unproven if (TOTAL - {"annual"}) & set(words(column.title))]
    if said and len(said) < len(kept):
        remarks.warn(
            f"{described(said)} may be a total of other parts of the catch, but is not their sum, "
            "and was added to them. If it includes them, give --column ignore=NAME for it."
        )
    return kept


def _groups_beside(total: int, kept: list[int], parts: Array) -> Iterator[list[int]]:
    """The sets of parts that a total may be of: those next to it, and those that fit it best."""
    place = kept.index(total)
    for side in (kept[:place][::-1], kept[place + 1 :]):
        yield from (
            sorted(side[:count])
            for count in range(2, len(side) + 1)
            if _all_add(parts, side[:count], total)
        )
    others, stated = np.delete(kept, place), parts[total] > 0
    if stated.sum() > others.size > 1:
        columns = np.nan_to_num(parts[others][:, stated]).T
        weights = np.linalg.lstsq(columns, parts[total, stated])[0]
        if _all_add(parts, best := others[weights > 0.5].tolist(), total):
            yield best


def _all_add(parts: Array, group: list[int], total: int) -> bool:
    """Whether two or more of `group` make a difference, over enough years to rule out chance."""
    sums = np.nansum(parts[group], axis=1)
    return bool(np.sum(sums > 0.02 * sums.sum()) > 1 and np.sum(parts[total] > 0) > 3)


def _review_blanks(catches: list[Measured], parts: Array, time: Array, remarks: Remarks) -> None:
    blank = np.isnan(parts) & np.isfinite(parts).any(axis=0)
    by_size = np.argsort(-np.nanmean(parts, axis=1), kind="stable")
    spans = [
        f"{catches[place].column.name} in {runs(np.floor(time[blank[place]]))}"
        for place in by_size
        if blank[place].any()
    ]
    if spans:
        remarks.warn(
            f"Parts of the catch have no value, and count as zero: {listed(spans, 5, str)}. Write "
            "0 where nothing was caught. Where a part is not known, give an estimate, or clear "
            "all that year's catches."
        )
