"""A population's line in the summary of a batch."""

from typing import Any

from uq.study.risk.scenarios import Fall
from uq.study.subject.subject import Subject
from uq.study.viability.analysis import prospects, takes

CRITERIA = ("A2", "A3", "E")


def population_row(subject: Subject) -> dict[str, Any]:
    """The trend, the risks, the Red List categories and any take at the longest horizon."""
    found = prospects(subject)
    row: dict[str, Any] = {}
    for name, each in (("trend", found.trend.percent_a_year), ("size", found.size)):
        row |= {name: each.median, f"{name}_q025": each.q025, f"{name}_q975": each.q975}
    row |= {"p_decline": found.trend.p_decline, "p_lasting_decline": found.p_lasting_decline}
    row["quasi_extinction"] = found.extinction
    row |= {str(Fall("extinction", each.years)): each.risk for each in found.risks}
    for name in CRITERIA:
        row[f"red_list_{name}"] = found.red_list[name].category
        row[f"p_threatened_{name}"] = 1 - found.red_list[name].not_threatened
    if longest := takes(subject, subject.model.risk.horizons[-1:]):
        row["largest_take"] = longest[0].largest
    return row
