"""The parts of a report that show the forecast and the risks."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from uq.report.figures import risk as figures
from uq.report.formats import amount, chance, estimate, number, percent, with_unit, year
from uq.report.page import Block, Details, Format, Note, Plot, Section, Table
from uq.study.config.levels import Level
from uq.study.findings import Findings
from uq.study.risk.scenarios import CURRENT_F, NO_FISHING
from uq.study.subject.subject import Subject

Columns = dict[str, str | tuple[str, Format]]

_HEADLINE_YEARS = 20
_WORTH_DRAWING = 1e-3
_ALREADY_THERE = 0.975
_FISHING = {CURRENT_F: "At the current F", NO_FISHING: "With no fishing"}
_DEPTHS = {
    "limit": "to the limit, even if the stock then recovers",
    "extinction": "to the quasi-extinction level",
}
_OWN_FMSY = (
    "The Fmsy scenarios fish each draw at its own Fmsy, as if that were known. One F chosen today "
    "can be much riskier."
)


def risk_headline(findings: Findings, subject: Subject) -> list[str | Note]:
    """The risk under current fishing, in plain sentences."""
    summary, settings, shown = findings.summary, subject.model.risk, _chance_format(findings)
    current = summary["current"]
    years = min(settings.horizons, key=lambda each: abs(each - _HEADLINE_YEARS))
    longest = settings.horizons[-1]
    fishing = _FISHING.get(current["scenario"], "Under the stated fishing")
    if current["scenario"] == CURRENT_F and summary["draws"] is None:
        fishing = f"At an F of {number(current['f_now'], 2)}"
    extinction = f"{shown(current[f'extinction_{longest:g}'])} within {longest:,g} years"
    if summary["below_limit_now"] > 0.5:
        below = "below" if summary["below_limit_now"] >= _ALREADY_THERE else "probably below"
        first = (
            f"The stock is {below} its limit "
            f"already. {fishing}, the chance that it is there in {settings.years} years is "
            f"{shown(summary['below_limit_at_end'])}; that of quasi-extinction is {extinction}."
        )
    else:
        limit = subject.model.levels.limit.in_words
        first = (
            f"{fishing}, the chance of ever falling below the limit ({limit}) "
            f"is {shown(current[f'limit_{years:g}'])} within {years:,g} years; that of "
            f"quasi-extinction is {extinction}."
        )
    answer: list[str | Note] = [first, _annual_sentence(findings, subject), _persists(summary)]
    if larger := summary.get("larger_sigma"):
        sigma, risk = number(larger["sigma"], 2), shown(larger[f"limit_{years:g}"])
        why = "The series looks like another model's smooth output, which hides noise. "
        text = f"At a sigma of {sigma}, the chance of falling below the limit within {years:,g}"
        answer.append(Note(f"{why * subject.smooth}{text} years is {risk}."))
    return answer


def _annual_sentence(findings: Findings, subject: Subject) -> str:
    current, shown = findings.summary["current"], _chance_format(findings)
    years = subject.model.risk.years
    if shown(current["annual_worst"]).startswith("<"):
        return (
            f"The chance of being below the limit is {shown(current['annual_worst'])} in each of "
            f"the next {years} years, well within the ICES standard of 5%."
        )
    verdict = "within" if current["annual_worst"] <= 0.05 else "above"
    return (
        f"The chance of being below the limit in a given year averages "
        f"{shown(current['annual_mean'])} over the next {years} years and "
        f"peaks at {shown(current['annual_worst'])}, which is {verdict} the ICES standard of 5%."
    )


def _persists(summary: Mapping[str, Any]) -> str:
    if summary["draws"] is None:
        return summary["persistence"]
    share = percent(summary["current"]["persists"])
    return (
        "The probability that the stock persists for ever under this fishing, however low it may "
        f"dip, is {share}."
    )


def _chance_format(findings: Findings) -> Format:
    """One stock's tails are solved to their own size; an average over a few draws is not."""
    if findings.summary["draws"] is not None:
        return percent
    return lambda probability: chance(probability) if probability >= 1e-12 else "<10⁻¹²"


def risk_sections(findings: Findings, subject: Subject) -> list[Section]:
    """The forecast, the scenarios, and the passage times if they were computed."""
    sections = [_forecast(findings, subject), _scenarios(findings, subject)]
    if "risk_passage" in findings.tables:
        sections.append(_passage(findings, subject))
    return sections


def _forecast(findings: Findings, subject: Subject) -> Section:
    tables, summary, unit = findings.tables, findings.summary, subject.units.mass
    limit, levels = summary["limit"]["median"], subject.model.levels
    label = with_unit("Biomass", unit) if subject.fit is None else "B/Bmsy"
    paths = tables.get("risk_paths")
    fan = figures.fan_figure(tables["risk_forecast"], summary["forecast_limit"], label, paths)
    sources = "noise and uncertain parameters" if summary["draws"] else "noise"
    # The page of `uq risk` has these two sentences in its headline already.
    brief = "risk_passage" not in tables
    repeated = f"{_annual_sentence(findings, subject)} {_persists(summary)}" if brief else ""
    blocks: list[Block] = [
        f"The limit is {_size(levels.limit, summary['limit'], unit)}, and the quasi-extinction "
        f"level is {_size(levels.extinction, summary['extinction'], unit)}. " + repeated,
        Plot(fan, f"The forecast under current fishing, with {sources}.", "risk_forecast"),
        _annual_plot(findings),
    ]
    if not brief:
        catches = figures.catch_outlook_figure(tables["risk_annual"], unit)
        caption = "The expected catch. A quota that the stock cannot supply is not taken."
        blocks.append(Plot(catches, caption, "risk_annual"))
    if "risk_stationary" in tables:
        law = figures.stationary_figure(tables["risk_stationary"], limit, unit)
        blocks.append(Plot(law, "Where the stock settles, if it persists.", "risk_stationary"))
    return Section("Forecast", blocks)


def _versions(findings: Findings, name: str) -> list[tuple[str, str]]:
    """A table's name and a phrase for its caption; then the same at the larger sigma, if any."""
    versions = [(name, "")]
    if larger := findings.summary.get("larger_sigma"):
        versions.append((f"{name}_larger_sigma", f", at a larger sigma of {larger['sigma']:g}"))
    return versions


def _annual_plot(findings: Findings) -> Block:
    for name, sigma in _versions(findings, "risk_annual"):
        if findings.tables[name]["below_limit"].max() >= _WORTH_DRAWING:
            caption = f"The annual risk: the chance of being below the limit in that year{sigma}."
            return Plot(figures.annual_risk_figure(findings.tables[name]), caption, name)
    return "The annual risk stays below 0.1% with no fishing, current fishing and Fmsy alike."


def _curve_plots(findings: Findings) -> list[Block]:
    blocks: list[Block] = []
    for name, sigma in _versions(findings, "risk_curves"):
        curves = findings.tables[name]
        levels = [each for each in ("limit", "extinction") if curves[each].max() >= _WORTH_DRAWING]
        if curves["limit"].min() > _ALREADY_THERE and "extinction" in levels:
            levels = ["extinction"]
        for level in levels:
            caption = f"The chance of ever falling {_DEPTHS[level]}{sigma}."
            title = " at a larger sigma" * bool(sigma)
            blocks.append(Plot(figures.risk_curves_figure(curves, [level], title), caption, name))
        if not levels:
            blocks.append(
                "With no fishing, current fishing and Fmsy alike, the chance of ever falling to "
                f"either level stays below 0.1% for {curves['years'].max():,g} years{sigma}."
            )
    return blocks


def _size(level: Level, sizes: Mapping[str, float], unit: str) -> str:
    size = amount(estimate(sizes), unit)
    return f"{level.in_words}, or {size}" if level.of else size


def _scenarios(findings: Findings, subject: Subject) -> Section:
    tables, summary, shown = findings.tables, findings.summary, _chance_format(findings)
    ever, annual = _ever_columns(shown, subject), _annual_columns(findings, subject)
    blocks: list[Block] = [
        *_curve_plots(findings),
        Table(
            tables["risk_scenarios"],
            "The chance of ever falling to the limit and to quasi-extinction, by horizon.",
            "risk_scenarios",
            ever,
        ),
    ]
    if "larger_sigma" in summary:
        caption = (
            f"The same chances at a larger sigma: {number(summary['larger_sigma']['sigma'], 2)} in "
            f"place of {number(summary['sigma'], 2)}, with the other parameters unchanged."
        )
        name = "risk_scenarios_larger_sigma"
        blocks.append(Table(tables[name], caption, name, ever))
    caption = (
        f"The catch per year and the annual risk of being below the limit, over the next "
        f"{subject.model.risk.years} years, and whether the stock persists for ever. A constant "
        "catch is not cut as the stock falls, so in the long run it always brings a collapse."
    )
    blocks.append(Table(tables["risk_scenarios"], caption, "risk_scenarios", annual))
    if summary["draws"]:
        blocks.append(_OWN_FMSY)
    blocks += [Details("IUCN criterion E", [_criterion_e(findings)]), *findings.notes]
    return Section("Risk under each way of fishing", blocks)


def _ever_columns(shown: Format, subject: Subject) -> Columns:
    return {
        "scenario": "Scenario",
        **{
            f"{level}_{years:g}": (f"{heading}, {years:,g} years", shown)
            for level, heading in (("limit", "Limit"), ("extinction", "Extinction"))
            for years in subject.model.risk.horizons
        },
    }


def _annual_columns(findings: Findings, subject: Subject) -> Columns:
    shown = _chance_format(findings)
    share: Format = percent if findings.summary["draws"] else lambda p: "yes" if p else "no"
    return {
        "scenario": "Scenario",
        "f_now": ("F now", lambda value: number(value, 2)),
        "mean_catch": with_unit("Mean catch", subject.units.mass),
        "annual_mean": ("Mean annual risk", shown),
        "annual_worst": ("In the worst year", shown),
        "persists": ("Persists", share),
    }


def _criterion_e(findings: Findings) -> Table:
    return Table(
        findings.tables["risk_criterion_e"],
        "Quasi-extinction under current fishing, against the thresholds of IUCN criterion E. "
        "A listing weighs other criteria too.",
        "risk_criterion_e",
        {
            "category": "Category",
            "years": ("Years", year),
            "threshold": ("Threshold", percent),
            "risk": ("Risk", _chance_format(findings)),
            "met": "Met",
        },
    )


def _years(time: float) -> str:
    return number(time) if time < 1e20 else ">10²⁰"


def _passage(findings: Findings, subject: Subject) -> Section:
    tables, unit, model = findings.tables, subject.units.mass, subject.model
    names = {
        "limit": f"Down to the limit ({model.levels.limit.in_words})",
        "extinction": f"Down to quasi-extinction ({model.levels.extinction.in_words})",
        "target": f"Up to the target ({model.risk.target.in_words})",
    }
    uncertain = findings.summary["draws"] is not None
    by_draw = uncertain and not subject.policy.varies_in_time
    spread = {"mean_q025": "Mean, 2.5%", "mean_q975": "Mean, 97.5%"} if by_draw else {}
    times = {"mean": "Mean", **spread, "sd": "Standard deviation"}
    times |= {"time_q05": "5% by", "time_median": "50% by"}
    at_medians = ", with each parameter at its median." if uncertain else "."
    basis = ", as medians over the draws." if by_draw else at_medians
    blocks: list[Block] = [
        Table(
            tables["risk_passage"],
            f"Years until each level is first reached under current fishing{basis} Zero means that "
            "the stock is there already, and >10²⁰ that it may never get there.",
            "risk_passage",
            {
                "level": ("Passage", names.__getitem__),
                "size": with_unit("Size", unit),
                **{name: (heading, _years) for name, heading in times.items()},
            },
        ),
    ]
    if "risk_levels" in tables:
        start = float(np.median(subject.stock.x0))
        caption = f"The time to each level{at_medians} Times past 10²⁰ years are left out."
        figure = figures.passage_levels_figure(tables["risk_levels"], start, unit)
        blocks.append(Plot(figure, caption, "risk_levels"))
    if "risk_passage_density" in tables:
        caption = (
            f"The time to the limit{at_medians} Where it follows the exponential law, the chance "
            "of a fall is the same in every year."
        )
        figure = figures.passage_density_figure(tables["risk_passage_density"])
        blocks.append(Plot(figure, caption, "risk_passage_density"))
    return Section("Passage times", blocks)
