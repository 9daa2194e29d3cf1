"""The sections of a viability report."""

from typing import Any

import pandas as pd

from uq.report.figures import viability as figures
from uq.report.figures.status import fit_figure
from uq.report.formats import amount, fixed, number, percent, with_unit
from uq.report.page import Block, Bullets, Details, Note, Plot, Section, Table
from uq.study.findings import as_data
from uq.study.subject.subject import Subject
from uq.study.viability.analysis import Prospects, Viability
from uq.study.viability.red_list import CATEGORIES, REDUCTIONS

CRITERIA = {
    "A2": "A2 (past)",
    "A3": "A3 (projected)",
    "E": "E (risk)",
    "A1": "A1 (past, if its causes have ceased)",
}
_TESTED_YEARS = 10
_ERRORS = {
    "normal": "normal errors in logs",
    "student": "Student-t errors in logs",
    "poisson": "Poisson errors where they are counts",
    "negative-binomial": "negative-binomial errors where they are counts",
}
_MEANINGS = (
    "r: growth a year when the population is small; K: the carrying capacity, if it has one; "
    "sigma: year-to-year noise; anomaly_sd and anomaly_years: the size and length of runs of good "
    "and bad years; tau: the error of an observation."
)


def level_in_words(found: Prospects, subject: Subject) -> str:
    """The quasi-extinction level, with its unit or its yardstick."""
    level = subject.model.levels.extinction
    if level.of:
        return level.in_words
    if subject.is_counted:
        return f"a count of {found.extinction:,.6g}"
    size = amount(number(found.extinction), subject.units.mass)
    stated = "extinction" in subject.model.levels.model_fields_set
    return size if stated else f"{size}, which is 1% of the greatest size,"


def _size_label(subject: Subject) -> str:
    if subject.is_counted:
        return "Number"
    absolute = "biomass" in subject.fitted.design.kinds or subject.fitted.series.is_harvested
    return with_unit("Size", subject.units.mass) if absolute else "Size (units of the index)"


def answer_sections(found: Viability, subject: Subject) -> list[Section]:
    """The fit and the fan, the risk, the Red List, what drives the risk, and any take."""
    sections = [_fit(found, subject), _risk(found, subject), _red_list(found), _drivers(found)]
    return [*sections, _take(found)] if found.takes else sections


def _fit(found: Viability, subject: Subject) -> Section:
    label, seen, prospects = _size_label(subject), found.observations, found.prospects
    fan = figures.fan_figure(
        found.forecast, prospects.extinction, label, seen[seen["kind"] == "biomass"]
    )
    harvest = ", with the same share taken as in the last year" * subject.fitted.series.is_harvested
    return Section(
        "The fit",
        [
            *map(Note, subject.fitted.notes),
            Plot(
                fit_figure(seen, size=label),
                "The observations and the fitted population.",
                "viability_observations",
            ),
            Plot(fan, f"The population and its forecast{harvest}.", "viability_forecast"),
            Details("How the file was read", [Bullets(subject.fitted.series.notes)]),
        ],
    )


def _risk(found: Viability, subject: Subject) -> Section:
    prospects = found.prospects
    by_level = figures.risk_by_level_figure(
        found.thresholds,
        prospects.extinction,
        f"Quasi-extinction level: {_size_label(subject).lower()}",
    )
    columns: dict[str, Any] = {
        "years": ("Years", "{:g}".format),
        "risk": ("Chance", percent),
        "q025": ("2.5% of the draws", percent),
        "q975": ("97.5% of the draws", percent),
    }
    return Section(
        "Risk of quasi-extinction",
        [
            Plot(
                figures.risk_by_time_figure(prospects.curve),
                f"The chance of ever falling to {level_in_words(prospects, subject).rstrip(',')}.",
                "viability_curve",
            ),
            Plot(by_level, "The same chance for other levels.", "viability_thresholds"),
            Table(
                pd.DataFrame(as_data(prospects.risks)),
                "The chance allows for all the doubt about the parameters. The range shows what "
                "it would be if they were known: a wide one means that more data could change it.",
                columns=columns,
            ),
        ],
    )


def _red_list(found: Viability) -> Section:
    prospects = found.prospects
    listings, trend = prospects.red_list, prospects.trend
    columns: dict[str, Any] = {
        "criterion": ("Criterion", CRITERIA.get),
        "years": ("Years", "{:.3g}".format),
    }
    columns |= {key: (name[0].upper() + name[1:], percent) for key, name in CATEGORIES.items()}
    cuts = {name: "{:.0%}, {:.0%} and {:.0%}".format(*each) for name, each in REDUCTIONS.items()}
    blocks: list[Block] = [
        Plot(
            figures.red_list_figure({CRITERIA[name]: listings[name] for name in ("A2", "A3", "E")}),
            "The probability of each Red List category.",
            "viability_red_list",
        ),
        Table(
            found.red_list,
            f"The categories begin at reductions of {cuts['A2']} under A2 and A3, and of "
            f"{cuts['A1']} under A1. Under E they begin at risks of 50% in 10 years or three "
            "generations, 20% in 20 years or five, and 10% in 100 years.",
            "viability_red_list",
            columns,
        ),
        "Each draw meets criterion E or not by its own risks. With the risks averaged over the "
        f"draws instead, the population is {prospects.criterion_e} under it. These figures are "
        "evidence for an assessment of this population alone: they leave out criteria B, C and D, "
        "and do not tell Near Threatened from Least Concern.",
    ]
    if (span := trend.last_year - trend.first_year) < listings["A2"].years:
        text = (
            f"The data span {span:.3g} years of the {listings['A2'].years:.3g} that the past "
            "reduction needs, so their trend is extended over the rest."
        )
        blocks.insert(0, Note(text))
    return Section("Red List criteria", blocks)


def _drivers(found: Viability) -> Section:
    prospects, blocks = found.prospects, list[Block]()
    years = prospects.risks[-1].years
    if found.growth_laws is not None:
        columns: dict[str, Any] = {
            "growth": ("Growth law", str.capitalize),
            "probability": ("Probability", percent),
            "risk": (f"Risk in {years:g} years under it", percent),
        }
        caption = (
            "Under a law with a carrying capacity the population tends to recover from a fall. "
            "Under a decline or exponential growth its trend lasts. Each counts by its evidence."
        )
        blocks.append(Table(found.growth_laws, caption, "viability_growth_laws", columns))
    if found.drivers is None:
        blocks.append(
            "The draws differ too little in their risk, or are too few, to rank its causes."
        )
    else:
        caption = (
            f"What the doubt about the risk in {years:g} years comes from (Shapley effects). "
            f"Together these explain {percent(found.drivers['explained'].iloc[0])} of it."
        )
        blocks.append(Plot(figures.drivers_figure(found.drivers), caption, "viability_drivers"))
    return Section("What drives the risk", blocks)


def _take(found: Viability) -> Section:
    columns: dict[str, Any] = {
        "years": ("Years", "{:g}".format),
        "largest": ("Largest take a year", lambda take: number(take, 2) if take else "none"),
        "risk_with_no_take": ("Risk with no take", percent),
    }
    caption = (
        f"The largest take that keeps the chance of quasi-extinction within "
        f"{percent(found.max_risk)}, if it stays the same whatever becomes of the population. Over "
        "a short horizon such a take may deplete it."
    )
    return Section("The take", [Table(pd.DataFrame(as_data(found.takes)), caption, "", columns)])


def evidence_sections(found: Viability, subject: Subject) -> list[Section]:
    """The parameters, with their priors."""
    columns: dict[str, Any] = {
        "growth": ("Growth law", str.capitalize),
        "parameter": "Parameter",
        "median": "Median",
        "q025": "2.5%",
        "q975": "97.5%",
        "r_hat": ("R\N{NON-BREAKING HYPHEN}hat", lambda value: fixed(value, ".3f")),
        "prior": "Prior",
    }
    table = Table(found.parameters, _MEANINGS, "viability_parameters", columns)
    return [Section("Priors and posteriors", [table])]


def method_section(found: Viability, subject: Subject) -> Section:
    """How the numbers were made, and what they leave out."""
    fit, solved = subject.fitted, found.prospects.draw_risks.size
    caveats = [
        f"Forecasts were tested on real populations for {_TESTED_YEARS} years ahead. Beyond that "
        "they rest on the model: they say what follows if the forces in the data go on.",
        "The population is one closed pool. Ages, sexes, migration and catastrophes that the data "
        "do not show are left out.",
        "So are inbreeding and the chance events of single births and deaths. The quasi-extinction "
        "level stands for the size at which they take over.",
        "The risk takes the counts for the whole population. If they are a part, so is the level.",
    ]
    return Section(
        "Method and caveats",
        [
            f"This is a Bayesian state-space model with {fit.growth_name} growth. Observations "
            f"have {_ERRORS[fit.settings.errors]}, and a zero is data. The posterior is "
            f"{fit.stock.draws:,} draws, with the seed {fit.settings.seed}.",
            f"The risk by time and criterion E are solved from the model's equations for "
            f"{solved:,} of the draws. The fan, the risk by level, criterion A3 and any take come "
            "from simulated paths of all of them. Each has a sampling error of a point or two.",
            Bullets(caveats),
        ],
    )
