"""Numbers as people read them: no more digits than they deserve."""

import math
from collections.abc import Mapping, Sequence

from uq.study.findings import Interval

MISSING = "–"

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SCALES = ((1e9, " billion"), (1e6, " million"), (1.0, ""))
_CURRENCY_SIGNS = ("$", "€", "£", "¥")


def number(value: float | None, digits: int = 3) -> str:
    """`digits` significant digits: 0.0153, 1,420, 39.1 million, 4.09×10¹²."""
    if value is None or math.isnan(value):
        return MISSING
    sign = "−" if value < 0 else ""
    size = float(f"{abs(value):.{digits}g}")
    if size == 0 or math.isinf(size):
        return sign + "∞" if size else "0"
    if not 1e-3 <= size < 1e12:
        mantissa, exponent = f"{size:.{digits - 1}e}".split("e")
        return f"{sign}{mantissa}×{power_of_ten(int(exponent))}"
    scale, word = next((each for each in _SCALES if size >= each[0]), _SCALES[-1])
    decimals = max(digits - 1 - math.floor(math.log10(size / scale)), 0)
    return f"{sign}{size / scale:,.{decimals}f}{word}"


def power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def percent(probability: float | None) -> str:
    """A probability as 37%, 4.2% or 0.3%. It is never rounded to impossible or certain."""
    if probability is None or math.isnan(probability):
        return MISSING
    if probability < 0.001:
        return "<0.1%"
    if probability > 0.999:
        return ">99.9%"
    return f"{probability:.0%}" if 0.0995 <= probability < 0.99 else f"{probability:.1%}"


def chance(probability: float | None) -> str:
    """As `percent`, but a solved tail keeps its size: 3.2×10⁻¹¹."""
    if probability is not None and 0 < probability < 0.001:
        return number(probability, 2)
    return percent(probability)


def fixed(value: float, spec: str) -> str:
    """`value` in a format such as "+.2f", with a true minus sign."""
    return MISSING if math.isnan(value) else format(value, spec).replace("-", "−")


def year(time: float) -> str:
    """A calendar time: 1992, or 1992.25."""
    return f"{round(time, 2):g}"


def estimate(interval: Interval | Mapping[str, float], digits: int | None = None) -> str:
    """A median with its 95% interval: 1.79 (1.31 to 2.06), or 19 (8.2 to 40) when it is wide."""
    summary = vars(interval) if isinstance(interval, Interval) else interval
    if digits is None:
        digits = 2 if summary["q975"] - summary["q025"] > abs(summary["median"]) / 2 else 3
    median, low, high = (number(summary[key], digits) for key in ("median", "q025", "q975"))
    return median if low == high else f"{median} ({low} to {high})"


def amount(text: str, unit: str) -> str:
    """A formatted number with its unit, which may be empty: 3.5 kt, or $3.5 million."""
    if unit in _CURRENCY_SIGNS:
        return f"−{unit}{text[1:]}" if text.startswith("−") else unit + text
    return f"{text} {unit}".rstrip()


def with_unit(quantity: str, unit: str) -> str:
    """An axis label or a heading: "Biomass (kt)", or "Biomass" when the unit is not known."""
    return f"{quantity} ({unit})" if unit else quantity


def counted(count: int, noun: str) -> str:
    """1 stock, or 1,200 stocks."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listing(items: Sequence[str]) -> str:
    """Items in a sentence: a, b and c."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
