"""The page of a backtest."""

from typing import Any

import pandas as pd

from uq.report.figures import backtest as figures
from uq.report.formats import counted, percent
from uq.report.page import Block, Note, Page, Plot, Section, Table
from uq.study.backtest.scores import SAFE, Backtest, score

# Fewer fits than this say little of how often an interval holds.
_ENOUGH_FITS = 30
_MOST_PANELS = 12
_TOO_SURE = 0.85


def backtest_page(result: Backtest) -> Page:
    """The whole report of `uq backtest`."""
    main = result.table[result.table["fishing"] == result.table["fishing"].min()]
    name = main["stock"].iloc[0] if result.stocks == 1 else counted(result.stocks, "stock")
    sections = [*_forecasts(main), _scores(result), _risks(result), *_skipped(result)]
    subtitle = "Each forecast is from a fit that saw none of what followed."
    return Page(f"Backtest of {name}", subtitle, _answer(result, main), sections)


def _answer(result: Backtest, main: pd.DataFrame) -> list[str | Note]:
    few, furthest = result.fits < _ENOUGH_FITS, int(main["years_ahead"].max())
    rows = main if few else main[main["years_ahead"] == furthest]
    found, fishing = score(rows), figures.FISHING[main["fishing"].iloc[0]]
    answer: list[str | Note] = [
        f"{'Up to' if few else 'At'} {counted(furthest, 'year')} ahead, under the "
        f"{fishing.replace('Status', 'status')}, the 95% intervals held {found['held_95']:.0%} of "
        f"{counted(found['forecasts'], 'outcome')} and the 80% intervals {found['held_80']:.0%}. "
        f"The forecasts' error (CRPS) was {found['skill']:.2f} times a random walk's."
    ]
    if few:
        answer.append(
            f"The outcomes follow only {counted(result.fits, 'fit')}, and neighbouring years "
            "share their luck. Read these shares as a rough guide."
        )
    elif found["safe"]:
        answer.append(
            f"Of the {found['safe']:,} forecasts that gave under a {SAFE:.0%} chance of halving by "
            f"then, {found['safe_halved']:,} saw it happen."
        )
    if found["held_95"] < _TOO_SURE:
        answer.append(Note("These forecasts were too sure, so the stated risks may be too small."))
    if result.unconverged:
        count = f"{result.unconverged:,} of the {counted(result.fits, 'fit')}"
        answer.append(Note(f"{count} did not converge. Their forecasts are scored all the same."))
    if len(result.skipped):
        answer.append(Note(f"{len(result.skipped):,} could not be tested; the report says why."))
    return answer


def _forecasts(main: pd.DataFrame) -> list[Section]:
    if main.groupby(["stock", "series", "origin"]).ngroups > _MOST_PANELS:
        return []
    caption = "Each forecast, with the error of observation, and what was then observed."
    return [Section("Forecasts", [Plot(figures.forecasts_figure(main), caption, "forecasts")])]


def _scores(result: Backtest) -> Section:
    share = "{:.0%}".format
    columns: dict[str, Any] = {
        "fishing": ("Fishing", figures.FISHING.get),
        "years_ahead": "Years ahead",
        "forecasts": "Outcomes",
        "held_80": ("In the 80% interval", share),
        "held_95": ("In the 95% interval", share),
        "below_5": ("Below the 5% quantile", share),
        "skill": ("CRPS over the random walk's", "{:.2f}".format),
    }
    coverage = "How often the 95% intervals (solid) and the 80% intervals (dashed) held."
    skill = (
        "The continuous ranked probability score (CRPS) is a forecast's mean error in logs, with "
        "its spread allowed for. Below 1, the model beats a random walk with the past's step."
    )
    fishing = (
        "The F that followed is each later catch over the size that was then observed. "
        "Status-quo F keeps the last F of the fit, so it also bears the changes in fishing."
    )
    blocks: list[Block] = [
        Plot(figures.coverage_figure(result.scores), coverage, "scores"),
        Plot(figures.skill_figure(result.scores), skill, "scores"),
        Table(result.scores, fishing, "scores", columns),
    ]
    return Section("Coverage and skill", blocks)


def _risks(result: Backtest) -> Section:
    columns: dict[str, Any] = {
        "fishing": ("Fishing", figures.FISHING.get),
        "forecasts": "Forecasts",
        "stated": ("Mean stated chance", percent),
        "halved": "Halved",
    }
    caption = (
        "The forecasts, grouped by their chance that the series would be seen at half its last "
        f"fitted value, or less, within {counted(result.horizon, 'year')}."
    )
    bars = "The bars are 95% intervals. They are too short where one stock has several origins."
    blocks: list[Block] = [
        Plot(figures.risks_figure(result.risks), bars, "risks"),
        Table(result.risks, caption, "risks", columns),
    ]
    return Section("Stated and observed risk", blocks)


def _skipped(result: Backtest) -> list[Section]:
    if result.skipped.empty:
        return []
    origin = ("Origin", lambda year: "all" if pd.isna(year) else f"{year:g}")
    columns: dict[str, Any] = {"stock": "Stock", "origin": origin, "reason": "Reason"}
    table = Table(result.skipped, "Why each has no forecast.", "skipped", columns)
    return [Section("Not tested", [table])]
