"""The populations in the overview of a batch."""

from typing import Any

import pandas as pd

from uq.report.figures.viability import populations_figure
from uq.report.formats import counted, fixed, number, percent
from uq.report.page import Plot, Section, Table
from uq.study.risk.scenarios import Fall
from uq.study.viability.red_list import CATEGORIES
from uq.study.viability.row import CRITERIA

_SURE = 0.95


def populations_sentence(rows: pd.DataFrame) -> str:
    """How many are falling, and how many are threatened."""
    categories = rows[[f"red_list_{name}" for name in CRITERIA]]
    threatened = (categories != CATEGORIES["not_threatened"]).any(axis=1).sum()
    return (
        f"Of {counted(len(rows), 'population')}, {(rows['p_decline'] > _SURE).sum():,} clearly "
        f"fell, and {threatened:,} would probably be threatened under Red List criterion A or E."
    )


def populations_section(rows: pd.DataFrame) -> Section:
    """Each population's trend and risk."""
    falls = Fall.among(rows.dropna(axis=1, how="all").columns)
    longest = max(each for each in falls if each.level == "extinction")
    columns: dict[str, Any] = {
        "stock": "Population",
        "status": "Status",
        "status_year": ("Year", "{:g}".format),
        "size": "Size",
        "trend": ("Trend (% a year)", lambda trend: fixed(trend, "+.1f")),
        "quasi_extinction": ("Quasi-extinction level", lambda level: number(level, 2)),
        str(longest): (f"Risk within {longest.years:g} years", percent),
        **{f"red_list_{name}": name for name in CRITERIA},
    }
    columns |= {"largest_take": "Largest take"} if "largest_take" in rows else {}
    links = ("stock", rows["report"].fillna("").tolist()) if "report" in rows else None
    caption = (
        "Medians, and under each Red List criterion the gravest category that is more likely than "
        "not. Choose a heading to sort."
    )
    figure = populations_figure(rows["trend"], rows[str(longest)], longest.years)
    return Section(
        "Populations",
        [
            Plot(figure, "Each population's past trend and its risk.", "summary"),
            Table(rows, caption, "summary", columns, True, links),
        ],
    )
