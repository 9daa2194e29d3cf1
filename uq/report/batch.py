"""The overview of a batch."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from uq.report.figures.batch import stocks_figure
from uq.report.formats import counted, number, percent
from uq.report.page import Note, Page, Plot, Section, Table
from uq.report.sections.status import KOBE_CAPTION
from uq.study.folder import REPORT, write_folder
from uq.study.risk.scenarios import Fall

_OTHER_STATUSES = {"unconverged": "did not converge", "skipped": "skipped", "failed": "failed"}
_MOST_EXPLAINED = 2


def write_overview(table: pd.DataFrame, folder: str | os.PathLike[str]) -> Page:
    """Add report.html to a batch's folder, from the table that `assess_many` returned."""
    fitted = table[table["status"].isin(["ok", "unconverged"])]
    trouble = table[table["status"] != "ok"]
    sections = [_kobe(fitted), _stocks(fitted)] if len(fitted) else []
    if len(trouble):
        columns = {"stock": "Stock", "status": "Status", "reason": "Reason"}
        listing = Table(trouble, "Why each has no result to rely on.", "summary", columns, True)
        sections.append(Section("Stocks that need attention", [listing]))
    subtitle = "Each stock is shown where its own data end."
    page = Page(f"Assessment of {counted(len(table), 'stock')}", subtitle, _answer(table), sections)
    write_folder(Path(folder), "batch", {REPORT: page.to_html()}, keep_others=True)
    return page


def _answer(table: pd.DataFrame) -> list[str | Note]:
    sound = table[table["status"] == "ok"]
    answer: list[str | Note] = []
    if len(sound):
        low, hard = sound["b_over_bmsy"] < 1, sound["f_over_fmsy"] > 1
        answer.append(
            f"{counted(len(sound), 'stock')} converged. By their medians: {low.sum():,} below "
            f"Bmsy, {hard.sum():,} fished above Fmsy, and {(low & hard).sum():,} both."
        )
    answer += _trouble_notes(table[table["status"] != "ok"])
    if len(sound) and (smooth := int(sound["smooth"].sum())):
        answer.append(
            Note(
                f"For {counted(smooth, 'stock')} the series looks like another model's smooth "
                "output, so sigma and the risk are probably understated."
            )
        )
    return answer


def _trouble_notes(trouble: pd.DataFrame) -> list[Note]:
    """A stock or two with no result get their reasons; more are only counted."""
    if len(trouble) <= _MOST_EXPLAINED:
        rows = zip(trouble["stock"], trouble["status"], trouble["reason"], strict=True)
        return [Note(f"{name} ({_OTHER_STATUSES[status]}): {why}") for name, status, why in rows]
    counts = trouble["status"].value_counts()
    others = [f"{counts[key]:,} {text}" for key, text in _OTHER_STATUSES.items() if key in counts]
    return [Note(f"Stocks with no result: {', '.join(others)}. summary.csv says why.")]


def _kobe(fitted: pd.DataFrame) -> Section:
    return Section("State of the stocks", [Plot(stocks_figure(fitted), KOBE_CAPTION, "summary")])


def _stocks(fitted: pd.DataFrame) -> Section:
    columns: dict[str, Any] = {
        "stock": "Stock",
        "status": "Status",
        "status_year": ("Year", "{:g}".format),
        "b_over_bmsy": ("B/Bmsy", "{:.2f}".format),
        "f_over_fmsy": ("F/Fmsy", "{:.2f}".format),
        "msy": "MSY",
        "sigma": ("sigma", lambda sigma: number(sigma, 2)),
    }
    for level, heading, end in (("limit", "Limit", min), ("extinction", "Quasi-extinction", max)):
        fall = end(each for each in Fall.among(fitted.columns) if each.level == level)
        columns[str(fall)] = (f"{heading} within {fall.years:g} years", percent)
    links = ("stock", fitted["report"].fillna("").tolist()) if "report" in fitted else None
    caption = (
        "Medians, and the chance of ever falling to each level under current fishing. Choose a "
        "heading to sort. A batch's fits are not checked as those of a full report are."
    )
    return Section("Stocks", [Table(fitted, caption, "summary", columns, True, links)])
