"""The overview of a batch."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from uq.report.figures.batch import stocks_figure
from uq.report.formats import counted, percent
from uq.report.page import Note, Page, Plot, Section, Table
from uq.report.sections.status import KOBE_CAPTION
from uq.report.sections.viability_batch import populations_section, populations_sentence
from uq.study.folder import REPORT, write_folder
from uq.study.risk.scenarios import Fall

_OTHER_STATUSES = {"unconverged": "did not converge", "skipped": "skipped", "failed": "failed"}
_MOST_EXPLAINED = 2
_REMARKS = {
    "cautions": "the data or the fit ask for care",
    "warnings": "an analysis raised a warning, such as that of a missed accuracy",
}


def write_overview(table: pd.DataFrame, folder: str | os.PathLike[str]) -> Page:
    """Add report.html to a batch's folder, from the table that `assess_many` returned."""
    fitted = table[table["status"].isin(["ok", "unconverged"])]
    trouble = table[table["status"] != "ok"]
    stocks, populations = _by_kind(fitted)
    sections = [_kobe(stocks), _stocks(stocks)] if len(stocks) else []
    sections += [populations_section(populations)] if len(populations) else []
    if len(trouble):
        columns = {"stock": "Stock", "status": "Status", "reason": "Reason"}
        listing = Table(trouble, "Why each has no result to rely on.", "summary", columns, True)
        sections.append(Section("Stocks that need attention", [listing]))
    subtitle = "Each stock is shown where its own data end."
    page = Page(f"Assessment of {counted(len(table), 'stock')}", subtitle, _answer(table), sections)
    write_folder(Path(folder), "batch", {REPORT: page.to_html()}, keep_others=True)
    return page


def _by_kind(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows of stock assessments, and those of viability assessments."""
    has_trend = table.reindex(columns=["trend"])["trend"].notna()
    return table[~has_trend], table[has_trend]


def _answer(table: pd.DataFrame) -> list[str | Note]:
    converged = table[table["status"] == "ok"]
    sound, populations = _by_kind(converged)
    answer: list[str | Note] = [populations_sentence(populations)] if len(populations) else []
    # A table saved before fits were accepted or not has no such column.
    accepted = sound[sound["accepted"].astype(bool)] if "accepted" in sound else sound
    if len(sound):
        low, hard = accepted["b_over_bmsy"] < 1, accepted["f_over_fmsy"] > 1
        text = f"{counted(len(sound), 'stock')} converged."
        if len(accepted):
            which = "their" if len(accepted) == len(sound) else "the accepted fits’"
            text += (
                f" By {which} medians: {low.sum():,} below Bmsy, {hard.sum():,} fished above Fmsy, "
                f"and {(low & hard).sum():,} both."
            )
        answer.append(text)
    if refused := len(sound) - len(accepted):
        answer.append(
            Note(
                f"For {counted(refused, 'stock')} the fit is not accepted, so the status is not "
                "known and the MSY rule gives no advice. See advice_reason in summary.csv."
            )
        )
    answer += _trouble_notes(table[table["status"] != "ok"])
    for column, what in _REMARKS.items():
        if column in table and (count := int((converged[column].fillna("") != "").sum())):
            answer.append(
                Note(f"For {counted(count, 'stock')} {what}. See {column} in summary.csv.")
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
    }
    if "advice_basis" in fitted:
        fitted = fitted.astype({"advice_catch": float})
        columns |= {"last_catch": "Last catch", "advice_catch": "Advice", "advice_basis": "Basis"}
        columns |= {"unit": "Unit"} if fitted["unit"].fillna("").any() else {}
    for level, heading, end in (("limit", "Limit", min), ("extinction", "Quasi-extinction", max)):
        fall = end(each for each in Fall.among(fitted.columns) if each.level == level)
        columns[str(fall)] = (f"{heading} within {fall.years:g} years", percent)
    links = ("stock", fitted["report"].fillna("").tolist()) if "report" in fitted else None
    caption = (
        "Medians, and the chance of ever falling to each level under current fishing. Choose a "
        "heading to sort. Where the basis is not msy-rule, the model's figures are not accepted. "
        "Advice may be less than the rule's catch, for the advice_reason in the CSV. "
        "A batch's fits are not checked as those of a full report are."
    )
    return Section("Stocks", [Table(fitted, caption, "summary", columns, True, links)])
