"""What the inputs and outputs of a sensitivity study are called on a page."""

from uq.study.config.stock import Units

_INPUTS = {
    "final_depletion": "B/K now",
    "depletion": "first B/K",
    "anomaly_sd": "anomaly SD",
    "anomaly_years": "anomaly time scale",
    "anomaly_start": "anomaly now",
    "future_noise": "future noise",
    "growth_law": "growth law",
    "discount": "discount rate",
}
_OUTPUTS = {
    "size": "size at the horizon",
    "equilibrium": "long-run size",
    "msy": "MSY",
    "margin": "persistence margin",
    "limit_probability": "risk of falling to the limit",
    "extinction_probability": "extinction risk",
    "passage_time": "mean time to the limit",
    "sustainable_effort": "sustainable effort",
    "sustainable_profit": "sustainable profit",
    "present_value": "present value",
    "b_over_bmsy": "B/Bmsy",
    "f_over_fmsy": "F/Fmsy",
}


def title_of(name: str) -> str:
    """An input or an output, as it is written inside a sentence."""
    if name.startswith("log_") and name[4:] in _OUTPUTS:
        return f"log₁₀ {_OUTPUTS[name[4:]]}"
    return (_INPUTS | _OUTPUTS).get(name, name)


def heading_of(name: str) -> str:
    """The same, to open a label. Symbols such as r keep their case."""
    title = title_of(name)
    return title[0].upper() + title[1:] if name.removeprefix("log_") in _OUTPUTS else title


def unit_of(name: str, units: Units) -> str:
    """The unit of an input or an output, or nothing when it has none or it is not known."""
    for names, unit in [
        (("size", "equilibrium", "K", "A", "x0", "p0"), units.mass),
        (("msy", "catch"), units.mass and f"{units.mass} a year"),
        (("effort", "sustainable_effort"), units.effort),
        (("sustainable_profit",), units.money and f"{units.money} a year"),
        (("present_value",), units.money),
        (("r", "margin", "discount", "anomaly_sd", "anomaly_start"), "per year"),
        (("passage_time", "anomaly_years"), "years"),
        (("sigma",), "per √year"),
    ]:
        if name.removeprefix("log_") in names:
            return unit
    return ""
