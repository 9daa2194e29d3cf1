"""The parts of a report that show the forecast and the risks."""

import numpy as np

from uq.report.cautions import note_blocks
from uq.report.figures import risk as figures
from uq.report.formats import amount, chance, estimate, number, percent, with_unit, year
from uq.report.page import Block, Details, Format, Headline, Note, Plot, Section, Table, Tone
from uq.report.track_record import TESTED_YEARS
from uq.study.config.levels import Level
from uq.study.findings import Interval
from uq.study.risk.analysis import Risk, ScenarioTables
from uq.study.risk.passage import PassageTimes
from uq.study.risk.scenarios import CURRENT_F, NO_FISHING, Fall
from uq.study.subject.subject import Subject

Columns = dict[str, str | tuple[str, Format]]

_ICES_STANDARD = 0.05
_WORTH_DRAWING = 1e-3
_ALREADY_THERE = 0.975
_FISHING = {CURRENT_F: "At the current F", NO_FISHING: "With no fishing"}
_LEVELS = {"limit": "the limit", "extinction": "quasi-extinction"}
_DEPTHS = {
    "limit": "to the limit, even if the stock then recovers",
    "extinction": "to the quasi-extinction level",
}
_OWN_FMSY = (
    "The Fmsy scenarios fish each draw at its own Fmsy, as if that were known. One F chosen today "
    "can be much riskier."
)


def risk_summary(risk: Risk, subject: Subject) -> Headline:
    """The risk under current fishing, for an assessment's first screen."""
    settings, level = subject.model.risk, subject.model.levels.limit
    limit = level.in_words if level.of else amount(number(level.amount), subject.units.mass)
    years, longest = _headline_years(subject), settings.horizons[-1]
    fishing = _fishing(risk)
    if risk.below_limit_now > 0.5:
        value = f"The stock is {_already(risk)} its limit"
        chance_then = percent(risk.below_limit_at_end)
        text = f"{fishing}, the chance that it is below {limit} in {settings.years} years is "
        text += f"{chance_then}."
    else:
        value = f"{percent(risk.current.ever[Fall('limit', years)])} within {years:,g} years"
        text = f"{fishing}, that is the chance of ever falling below the limit, {limit}."
    extinction = percent(risk.current.ever[Fall("extinction", longest)])
    text += f" That of quasi-extinction is {extinction} within {longest:,g} years"
    text += f"; forecasts were tested only to {TESTED_YEARS}." if longest > TESTED_YEARS else "."
    safe = risk.current.annual_worst <= _ICES_STANDARD
    likely = max(risk.below_limit_now, risk.current.ever[Fall("limit", years)]) > 0.5
    tone: Tone = "bad" if likely else "good" if safe else "caution"
    return Headline("Risk", value, text, tone)


def _headline_years(subject: Subject) -> float:
    return min(subject.model.risk.horizons, key=lambda each: abs(each - TESTED_YEARS))


def _fishing(risk: Risk) -> str:
    if risk.current.scenario == CURRENT_F and risk.draws is None:
        return f"At an F of {number(risk.current.f_now, 2)}"
    return _FISHING.get(risk.current.scenario, "Under the stated fishing")


def _already(risk: Risk) -> str:
    return "below" if risk.below_limit_now >= _ALREADY_THERE else "probably below"


def risk_headline(risk: Risk, subject: Subject) -> list[str | Note]:
    """The risk under current fishing, in plain sentences."""
    current, settings, shown = risk.current, subject.model.risk, _chance_format(risk)
    years, longest, fishing = _headline_years(subject), settings.horizons[-1], _fishing(risk)
    extinction = f"{shown(current.ever[Fall('extinction', longest)])} within {longest:,g} years"
    if risk.below_limit_now > 0.5:
        first = (
            f"The stock is {_already(risk)} its limit "
            f"already. {fishing}, the chance that it is there in {settings.years} years is "
            f"{shown(risk.below_limit_at_end)}; that of quasi-extinction is {extinction}."
        )
    else:
        limit = subject.model.levels.limit.in_words
        first = (
            f"{fishing}, the chance of ever falling below the limit ({limit}) "
            f"is {shown(current.ever[Fall('limit', years)])} within {years:,g} years; that of "
            f"quasi-extinction is {extinction}."
        )
    answer: list[str | Note] = [first, _annual_sentence(risk, subject), _persists(risk)]
    if risk.noisier:
        larger = risk.noisier.larger_sigma
        sigma, then = number(larger.sigma, 2), shown(larger.current.ever[Fall("limit", years)])
        text = f"At a sigma of {sigma}, the chance of falling below the limit within {years:,g}"
        answer.append(Note(f"{text} years is {then}."))
    return answer


def _annual_sentence(risk: Risk, subject: Subject) -> str:
    current, shown = risk.current, _chance_format(risk)
    years = subject.model.risk.years
    if shown(current.annual_worst).startswith("<"):
        return (
            f"The chance of being below the limit is {shown(current.annual_worst)} in each of "
            f"the next {years} years, well within the ICES standard of 5%."
        )
    verdict = "within" if current.annual_worst <= _ICES_STANDARD else "above"
    return (
        f"The chance of being below the limit in a given year averages "
        f"{shown(current.annual_mean)} over the next {years} years and "
        f"peaks at {shown(current.annual_worst)}, which is {verdict} the ICES standard of 5%."
    )


def _persists(risk: Risk) -> str:
    if risk.draws is None:
        return risk.persistence
    share = percent(risk.current.persists)
    return (
        "The probability that the stock persists for ever under this fishing, however low it may "
        f"dip, is {share}."
    )


def _chance_format(risk: Risk) -> Format:
    """One stock's tails are solved to their own size; an average over a few draws is not."""
    if risk.draws is not None:
        return percent
    return lambda probability: chance(probability) if probability >= 1e-12 else "<10⁻¹²"


def risk_sections(risk: Risk, subject: Subject) -> list[Section]:
    """The forecast, the scenarios, and the passage times if they were computed."""
    sections = [_forecast(risk, subject), _scenarios(risk, subject)]
    if risk.times:
        sections.append(_passage(risk.times, subject))
    return sections


def _forecast(risk: Risk, subject: Subject) -> Section:
    unit, levels = subject.units.mass, subject.model.levels
    label = with_unit("Biomass", unit) if subject.fit is None else "B/Bmsy"
    fan = figures.fan_figure(risk.forecast, risk.forecast_limit, label, risk.paths)
    sources = "noise and uncertain parameters" if risk.draws else "noise"
    blocks: list[Block] = [
        f"The limit is {_size(levels.limit, risk.limit, unit)}, and the quasi-extinction "
        f"level is {_size(levels.extinction, risk.extinction, unit)}.",
        Plot(fan, f"The forecast under current fishing, with {sources}.", "risk_forecast"),
        _annual_plot(risk),
    ]
    if risk.times:
        catches = figures.catch_outlook_figure(risk.compared.annual, unit)
        caption = "The expected catch. A quota that the stock cannot supply is not taken."
        blocks.append(Plot(catches, caption, "risk_annual"))
    if risk.times and risk.times.stationary is not None:
        law = figures.stationary_figure(risk.times.stationary, risk.limit.median, unit)
        blocks.append(Plot(law, "Where the stock settles, if it persists.", "risk_stationary"))
    return Section("Forecast", blocks)


def _versions(risk: Risk) -> list[tuple[ScenarioTables, str]]:
    """The scenarios and a phrase for their captions; then the same at the larger sigma, if any."""
    versions = [(risk.compared, "")]
    if risk.noisier:
        versions.append(
            (risk.noisier, f", at a larger sigma of {risk.noisier.larger_sigma.sigma:g}")
        )
    return versions


def _annual_plot(risk: Risk) -> Block:
    for compared, sigma in _versions(risk):
        if (annual := compared.annual)["below_limit"].max() >= _WORTH_DRAWING:
            caption = f"The annual risk: the chance of being below the limit in that year{sigma}."
            return Plot(figures.annual_risk_figure(annual), caption, risk.name_of(annual))
    return "The annual risk stays below 0.1% with no fishing, current fishing and Fmsy alike."


def _curve_plots(risk: Risk) -> list[Block]:
    blocks: list[Block] = []
    for compared, sigma in _versions(risk):
        curves, name = compared.curves, risk.name_of(compared.curves)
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


def _size(level: Level, sizes: Interval, unit: str) -> str:
    size = amount(estimate(sizes), unit)
    return f"{level.in_words}, or {size}" if level.of else size


def _scenarios(risk: Risk, subject: Subject) -> Section:
    ever, annual = _ever_columns(risk), _annual_columns(risk, subject)
    blocks: list[Block] = [*_curve_plots(risk), *_falls(risk)]
    if risk.noisier:
        caption = (
            f"The same chances at a larger sigma: {number(risk.noisier.larger_sigma.sigma, 2)} in "
            f"place of {number(risk.sigma, 2)}, with the other parameters unchanged."
        )
        table = risk.noisier.scenarios
        blocks.append(Table(table, caption, risk.name_of(table), ever))
    caption = (
        f"The catch per year and the annual risk of being below the limit, over the next "
        f"{subject.model.risk.years} years, and whether the stock persists for ever. A constant "
        "catch is not cut as the stock falls, so in the long run it always brings a collapse."
    )
    by_year = Table(risk.compared.scenarios, caption, "risk_scenarios", annual)
    blocks += [
        Details("The catch and the annual risk of each", [by_year]),
        Details("IUCN criterion E", [_criterion_e(risk)]),
    ]
    blocks += [_OWN_FMSY] if risk.draws else []
    return Section("Risk under each way of fishing", [*blocks, *note_blocks(risk)])


def _falls(risk: Risk) -> list[Block]:
    """The table of the chances, less the rows and columns that a sentence says as well."""
    table, columns, shown = risk.compared.scenarios, _ever_columns(risk), _chance_format(risk)
    least = shown(0.0)
    tiny = table[[str(fall) for fall in risk.current.ever]].map(shown) == least
    rows, below = tiny.all(axis=1), f"below {least.removeprefix('<')}"
    if rows.all():
        longest = max(fall.years for fall in risk.current.ever)
        return [
            f"Under each of the {len(table)} ways of fishing in risk_scenarios.csv, the chance of "
            f"ever falling to either level is {below} for {longest:,g} years."
        ]
    caption = "The chance of ever falling to the limit and to quasi-extinction, by horizon."
    # The chances grow with the horizon, so the longest flat one speaks for the others.
    flat = {fall.level: fall.years for fall in risk.current.ever if tiny[str(fall)].all()}
    for level, years in flat.items():
        caption += f" That of {_LEVELS[level]} is {below} for {years:,g} years in every scenario."
    if rows.sum() > 1:
        caption += f" Every chance is {below} in the {rows.sum()} scenarios that are not shown."
        table = table[~rows]
    kept = {name: each for name, each in columns.items() if name not in tiny.columns[tiny.all()]}
    return [Table(table, caption, "risk_scenarios", kept)]


def _ever_columns(risk: Risk) -> Columns:
    falls = {
        str(fall): (f"{fall.level.capitalize()}, {fall.years:,g} years", _chance_format(risk))
        for fall in risk.current.ever
    }
    return {"scenario": "Scenario", **falls}


def _annual_columns(risk: Risk, subject: Subject) -> Columns:
    shown = _chance_format(risk)
    share: Format = percent if risk.draws else lambda p: "yes" if p else "no"
    return {
        "scenario": "Scenario",
        "f_now": ("F now", lambda value: number(value, 2)),
        "mean_catch": with_unit("Mean catch", subject.units.mass),
        "annual_mean": ("Mean annual risk", shown),
        "annual_worst": ("In the worst year", shown),
        "persists": ("Persists", share),
    }


def _criterion_e(risk: Risk) -> Table:
    return Table(
        risk.criterion_e,
        "Quasi-extinction under current fishing, against the thresholds of IUCN criterion E. "
        "A listing weighs other criteria too.",
        "risk_criterion_e",
        {
            "category": "Category",
            "years": ("Years", year),
            "threshold": ("Threshold", percent),
            "risk": ("Risk", _chance_format(risk)),
            "met": "Met",
        },
    )


def _years(time: float) -> str:
    return number(time) if time < 1e20 else ">10²⁰"


def _passage(solved: PassageTimes, subject: Subject) -> Section:
    unit, model = subject.units.mass, subject.model
    names = {
        "limit": f"Down to the limit ({model.levels.limit.in_words})",
        "extinction": f"Down to quasi-extinction ({model.levels.extinction.in_words})",
        "target": f"Up to the target ({model.risk.target.in_words})",
    }
    uncertain, by_draw = subject.stock.draws is not None, solved.by_draw
    spread = {"mean_q025": "Mean, 2.5%", "mean_q975": "Mean, 97.5%"} if by_draw else {}
    times = {"mean": "Mean", **spread, "sd": "Standard deviation"}
    times |= {"time_q05": "5% by", "time_median": "50% by"}
    at_medians = ", with each parameter at its median." if uncertain else "."
    basis = ", as medians over the draws." if by_draw else at_medians
    blocks: list[Block] = [
        Table(
            solved.passage,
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
    if solved.levels is not None and solved.levels["mean"].between(0, figures.LONGEST_SHOWN).any():
        start = float(np.median(subject.stock.x0))
        caption = f"The time to each level{at_medians} Times past a million years are left out."
        figure = figures.passage_levels_figure(solved.levels, start, unit)
        blocks.append(Plot(figure, caption, "risk_levels"))
    if solved.passage_density is not None and solved.passage["mean"][0] < figures.LONGEST_SHOWN:
        caption = (
            f"The time to the limit{at_medians} Where it follows the exponential law, the chance "
            "of a fall is the same in every year."
        )
        figure = figures.passage_density_figure(solved.passage_density)
        blocks.append(Plot(figure, caption, "risk_passage_density"))
    return Section("Passage times", blocks)
