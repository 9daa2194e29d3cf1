"""The parts of an assessment that show the fit and the state of the stock."""

from typing import Any

import pandas as pd

from uq.dynamics.growth import GROWTH_LAWS
from uq.report.figures import status as figures
from uq.report.formats import MISSING, amount, estimate, fixed, number, percent, year
from uq.report.page import Block, Bullets, Details, Note, Plot, Section, Table
from uq.study.status import Status
from uq.study.subject.subject import Subject

KOBE_CAPTION = "The Kobe plot. Lower right is safe; upper left is overfished, with overfishing."

_MOST_SEPARATE_SERIES = 4
_INTERVAL = {"median": "Median", "q025": "2.5%", "q975": "97.5%"}
_MEANINGS = {
    "sigma": "environmental noise",
    "tau": "observation error",
    "nu": "its degrees of freedom",
    "depletion": "share of K in the first year, or in the year named",
    "q": "catchability",
    "anomaly_sd": "how far runs of good and bad years move the growth rate",
    "anomaly_years": "how long they last",
    "beta": "a covariate’s effect on the growth rate",
    "sigma_f": "sd of a year’s change in ln F",
    "tau_catch": "error of a catch",
    "season": "F in that part of the year over F in the first",
    "tau_over_sigma": "SPiCT’s alpha",
    "tau_catch_over_sigma_f": "SPiCT’s beta",
    "future_noise": "future noise over the past’s, which no data can show",
}


def status_sections(status: Status, subject: Subject) -> list[Section]:
    """Data and fit, parameters, and the state of the stock."""
    return [_data(status, subject), _parameters(status, subject), _state(status, subject)]


def _data(status: Status, subject: Subject) -> Section:
    unit, msy = subject.units.mass, status.estimates.reference_points.msy
    read = Table(
        status.series,
        "The series as it was understood.",
        "series",
        {name: (name, year if name == "year" else _as_given) for name in status.series},
    )
    return Section(
        "Data and fit",
        [
            *map(Note, status.notes),
            Plot(figures.catch_figure(status.fishing, msy, unit), "Catches and MSY.", "fishing"),
            *_fit_plots(status.observations, unit),
            Details("How the file was read", [Bullets(subject.fitted.series.notes), read]),
        ],
    )


def _fit_plots(observations: pd.DataFrame, unit: str) -> list[Plot]:
    """A plot for each of a few series, which a phone can stack; many share one figure."""
    groups = list(observations.groupby("series", sort=False))
    if groups and not 1 < len(groups) <= _MOST_SEPARATE_SERIES:
        groups = [("The observations", observations)]
    return [
        Plot(figures.fit_figure(rows, unit), f"{name} and the fitted stock.", "observations")
        for name, rows in groups
    ]


def _as_given(value: float) -> str:
    return MISSING if pd.isna(value) else f"{value:,.10g}"


def _parameters(status: Status, subject: Subject) -> Section:
    unstated = "preset" if subject.fitted.settings.like else "default"
    columns: dict[str, Any] = {
        "parameter": "Parameter",
        **_INTERVAL,
        "r_hat": ("R\N{NON-BREAKING HYPHEN}hat", lambda value: fixed(value, ".3f")),
        "ess_bulk": ("Effective draws", lambda value: number(value, 2)),
        "prior": "Prior",
        "default_prior": ("Source", lambda default: unstated if default else "user"),
    }
    annual = subject.fitted.settings.dynamics == "annual"
    laws = [law.parameters() for law in GROWTH_LAWS.values()]
    labels = {name: each.label for law in laws for name, each in law.items() if each.label}
    meanings = labels | _MEANINGS | ({"sigma": "error of one annual step"} if annual else {})
    present = {name.partition("[")[0] for name in status.parameters["parameter"]}
    explained = [f"{name}: {meaning}" for name, meaning in meanings.items() if name in present]
    caption = f"{'; '.join(explained)}."
    blocks: list[Block] = [Table(status.parameters, caption, "parameters", columns)]
    if len(status.densities):
        figure = figures.priors_figure(status.densities, subject.units.mass, annual=annual)
        caption = "Priors and posteriors. Where the two are alike, the data say little."
        blocks.insert(0, Plot(figure, caption, "densities"))
    if status.growth_laws is not None:
        blocks.append(_growth_laws(status.growth_laws))
    return Section("Priors and posteriors", blocks)


def _growth_laws(laws: pd.DataFrame) -> Table:
    return Table(
        laws,
        "The growth laws, compared by their evidence. Each gives its probability's share of the "
        "draws. Parameters that only some laws have are in posterior.nc.",
        "growth_laws",
        {
            "growth": "Growth law",
            "log_evidence": ("Log evidence", lambda value: fixed(value, ".2f")),
            "se": ("Its sampling error", "{:.2f}".format),
            "probability": ("Probability", percent),
        },
    )


def _state(status: Status, subject: Subject) -> Section:
    state, unit = status.estimates.status, subject.units.mass
    biomass, fishing = status.biomass, status.fishing
    plots = [
        Plot(figures.history_figure(biomass, "b_over_bmsy"), "Biomass against Bmsy.", "biomass"),
        Plot(figures.history_figure(fishing, "f_over_fmsy"), "Fishing against Fmsy.", "fishing"),
        Plot(figures.kobe_figure(biomass, fishing, status.kobe), KOBE_CAPTION, "kobe"),
        Plot(
            figures.production_figure(status.production, fishing, unit),
            "The production function. Each point is a step's change in biomass plus its catch.",
            "production",
        ),
    ]
    if status.productivity is not None:
        caption = "Productivity. Above the line are the good years, and below it the bad."
        plots.append(
            Plot(figures.productivity_figure(status.productivity), caption, "productivity")
        )
    return Section(
        "State of the stock",
        [
            f"The biomass is {amount(estimate(state.biomass), unit)}, "
            f"or {number(100 * state.depletion.median, 2)}% of K. The probability "
            f"that it is below Bmsy is {percent(state.p_overfished)}, and below the limit "
            f"{percent(state.p_below_limit)}. The probability that the last catch was taken "
            f"at more than Fmsy is {percent(state.p_overfishing)}.",
            *plots,
            _reference_points(status, subject),
        ],
    )


def _reference_points(status: Status, subject: Subject) -> Table:
    """Each kind of reference point in a row."""
    points, unit = status.estimates.reference_points, subject.units.mass
    noisy = points.deterministic_msy is not None
    plain = points.deterministic_msy, points.deterministic_bmsy, points.deterministic_fmsy
    users = "The status and the" if noisy else "The status uses the first row, and the"
    kinds = {
        "Long run, deterministic": plain if noisy else (points.msy, points.bmsy, points.fmsy),
        "Long run, stochastic": (
            points.stochastic_msy,
            points.stochastic_bmsy,
            points.stochastic_fmsy,
        ),
        "At today’s productivity": (points.today_msy, points.today_bmsy, points.today_fmsy),
    }
    rows = [
        (kind, *(estimate(each) for each in row if each)) for kind, row in kinds.items() if all(row)
    ]
    today = " The last row is stochastic too, as if today’s run never ended." * bool(
        points.today_msy
    )
    return Table(
        pd.DataFrame(rows, columns=["Reference points", "MSY, per year", "Bmsy", "Fmsy, per year"]),
        f"Reference points, in {unit or 'the units of the catch'}. {users} ICES rule "
        f"{'use the second row' if noisy else 'the second'}, in which a draw that cannot persist "
        f"counts as zero.{today}",
        "reference_points",
    )
