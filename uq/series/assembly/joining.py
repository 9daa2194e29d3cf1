"""Measured columns joined by their times into a `Series`."""

from dataclasses import replace
from typing import cast

import numpy as np

from uq.errors import InputError
from uq.numerics.arrays import Array
from uq.series.assembly.removals import total_catch
from uq.series.assembly.steps import lay_steps, periods, step_of, whole_steps
from uq.series.assembly.weights import clashes, to_unit
from uq.series.columns.measurements import Measured
from uq.series.remarks import LEFT_OUT, Remarks, added, quoted
from uq.series.series import SAME_TIME, Kind, Observed, Series
from uq.series.words.meanings import index_name, is_plain_index, meaning_of, site_name
from uq.series.words.units import tonnes_in
from uq.series.words.vocabulary import BREEDERS, words

FEWEST_STEPS = 5

_TITLES = {
    "biomass": "the biomass, in the units of the catch",
    "index": "an index",
    "effort": "the effort",
}
_COUNT_TITLES = {"biomass": "the count of the population", "index": "a count, used as an index"}


def assemble(measured: list[Measured], remarks: Remarks) -> Series:
    """The series, as yet without its name and its remarks."""
    measured = _with_values(measured)
    catches = [each for each in measured if each.role == "catch"]
    others = [each for each in measured if each.role != "catch"]
    moments = np.concatenate([_moments(each) for each in measured])
    anchor = max(catches, key=lambda each: each.values.size, default=measured[0])
    time, step = lay_steps(anchor, moments.min(), moments.max())
    catch, catch_se, factor = total_catch(catches, time, step, remarks)
    unit = catches[0].unit if catches else ""
    bare = Series(time, step, catch, catch_se, (), unit=unit, catch_sd_factor=factor)
    has_sites = sum(each.role == "count" for each in others) > 1
    kinds = [_kind(each, bare, has_sites) for each in others]
    names = _names(others, kinds, has_sites)
    observed = [_observed(*each, bare, remarks) for each in zip(others, names, kinds, strict=True)]
    sites = [name for name, each in zip(names, others, strict=True) if each.role == "count"]
    return replace(
        bare,
        observed=tuple(observed),
        sites=tuple(sites) if has_sites else (),
        catch_column=added(each.column.title for each in catches),
    )


def _kind(measured: Measured, series: Series, has_sites: bool) -> Kind:
    """A count is the population itself, unless it is of one site or not in the harvest's units."""
    if measured.role != "count":
        return cast(Kind, measured.role)
    is_other_unit = BREEDERS & set(words(measured.column.header)) or tonnes_in(series.unit)
    return "index" if has_sites or (series.is_harvested and is_other_unit) else "biomass"


def _with_values(measured: list[Measured]) -> list[Measured]:
    """The columns that are not empty, provided that they make a series of some length."""
    for each in (each for each in measured if not each.values.size):
        if each.role == "catch" and not any(m.role == "catch" and m.values.size for m in measured):
            raise InputError(
                f"{each.column} has no values. Fill in the catches, or name another column. If "
                "they are formulas, calculate the workbook and save it again."
            )
        each.column.became(LEFT_OUT)
    count = len({time for each in measured for time in each.start})
    if count < FEWEST_STEPS:
        sources = ", ".join(dict.fromkeys(each.column.table.source for each in measured))
        raise InputError(
            f"The series in {sources} is too short: it has data in {count} rows, and needs at "
            f"least {FEWEST_STEPS}. Add more years; a useful fit takes 15 or more."
        )
    return [each for each in measured if each.values.size]


def _moments(measured: Measured) -> Array:
    return periods(measured)[0] + (0 if measured.role in ("catch", "effort") else measured.offset)


def _observed(
    measured: Measured, name: str, kind: Kind, series: Series, remarks: Remarks
) -> Observed:
    time, moments = series.time, _moments(measured)
    measured.column.became((_COUNT_TITLES if measured.role == "count" else _TITLES)[kind])
    is_effort = kind == "effort"
    positions = whole_steps(measured, time, series.step) if is_effort else step_of(time, moments)
    if (shared := np.diff(positions) == 0).any():
        raise InputError(
            f"{measured.place(int(np.argmax(shared)) + 1)}: {quoted(measured.column.header)} has a "
            "second value within one period of the catch. Give each season's values a column of "
            "their own, or give the catch by season too."
        )

    def spread(values: Array, elsewhere: float) -> Array:
        steps = np.full_like(time, elsewhere)
        steps[positions] = values
        return steps

    factor, unit = 1.0, measured.unit
    if kind == "biomass" and series.unit and not clashes(unit, series.unit):
        factor, unit = to_unit(measured, series.unit, remarks), series.unit
    late = moments - time[positions]
    return Observed(
        name,
        kind,
        spread(measured.values * factor, np.nan),
        spread(measured.se, 0),
        spread(np.where(late > SAME_TIME, np.round(late, 10), 0.0), 0),
        spread(measured.sd_factor, 1),
        is_count=measured.role == "count" and bool(np.all(measured.values % 1 == 0)),
        detection_limit=measured.detection_limit and measured.detection_limit * factor,
        unit=unit,
        column=measured.column.title,
    )


def _names(measured: list[Measured], kinds: list[Kind], has_sites: bool) -> list[str]:
    """Names that tell the kind, so that a printed series reads back as it was."""
    only_index = kinds.count("index") == 1
    names: list[str] = []
    for each, kind in zip(measured, kinds, strict=True):
        header, stem, label = each.column.header, str(kind), each.column.table.label
        is_bare = is_plain_index(header) or meaning_of(header).role in ("unknown", "count")
        header = label if label and is_bare else each.column.title
        if has_sites and each.role == "count":
            stem = site_name(header)
        elif stem == "index" and each.column.meaning.role == "spawners" and not label:
            stem = "index_ssb"
        elif stem == "index" and not (only_index and is_plain_index(header)):
            stem = index_name(header)
        repeats = (f"{stem}_{number}" for number in range(2, len(measured) + 2))
        names.append(next(name for name in (stem, *repeats) if name not in names))
    return names
