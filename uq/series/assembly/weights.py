"""Weights brought to the unit of the catch."""

from uq.series.columns.measurements import Measured
from uq.series.remarks import Remarks, quoted
from uq.series.words.units import tonnes_in, units_differ


def clashes(unit: str, other: str) -> bool:
    """Whether two units differ, and cannot be converted."""
    return units_differ(unit, other) and not (tonnes_in(unit) and tonnes_in(other))


def to_unit(measured: Measured, unit: str, remarks: Remarks) -> float:
    """The factor that brings a weight to the unit of the catch, where both units are stated."""
    own, target = tonnes_in(measured.unit), tonnes_in(unit)
    differ = (
        f"{measured.column} and the catch are in different units, {quoted(measured.unit)} and "
        f"{quoted(unit)}"
    )
    if clashes(measured.unit, unit):
        remarks.warn(f"{differ}, and nothing was converted. Put both in one unit.")
    if not own or not target or own == target:
        return 1.0
    remarks.warn(
        f"{differ}, so it was multiplied by {own / target:g}. If a unit is wrong, correct it."
    )
    return own / target
