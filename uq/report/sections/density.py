"""The density analysis in words, figures and tables."""

from uq.report.figures import density as figures
from uq.report.formats import amount, estimate, number, percent, year
from uq.report.page import Block, Note, Plot, Section, Table
from uq.study.findings import Findings
from uq.study.subject.subject import Subject

_METHODS = {
    "mean": "fitting its mean",
    "crps": "the continuous ranked probability score (CRPS) of its density",
    "likelihood": "the likelihood of its density",
    "bayes": "Bayesian sampling",
}
_HEADINGS = {
    "input": "Input",
    "mean": "Mean",
    "sd": "SD",
    "median": "Median",
    "q025": "2.5%",
    "q975": "97.5%",
    "least_squares": "Least squares",
    "se": "Standard error",
    "distribution": "Distribution",
    "r_hat": "R-hat",
    "ess": "Effective draws",
    "prior": "Prior",
}


def density_headline(findings: Findings, subject: Subject) -> list[str | Note]:
    """Stability and the equilibrium first, then whatever else was found."""
    summary, unit = findings.summary, _unit(findings, subject)
    sentences: list[str | Note] = [_stability(findings, unit)]
    if "sizes" in summary:
        last = summary["sizes"][-1]
        sentences.append(
            f"{_when(last['time']).capitalize()} the size is {amount(estimate(last), unit)}. "
            "Sizes are medians, with 95% intervals."
        )
    if "reach" in summary:
        reach = summary["reach"]
        half = reach["probability"] > 0.5 and reach["median_years"] > 0
        wait = number(reach["median_years"]) if half else ""
        sentences.append(
            f"The chance of ever reaching {amount(number(reach['level']), unit)} is "
            f"{percent(reach['probability'])}"
            + (f"; the median wait is {wait} years from the model's start." if half else ".")
        )
    if "spread" in summary:
        sentences.append(_split(findings))
    if "no_densities" in summary:
        sentences.append(Note(summary["no_densities"]))
    if not summary.get("calibration", {}).get("converged", True):
        sentences.insert(0, Note("The calibration did not converge: see its notes.", "bad"))
    return [*sentences, *_failed_forecast(findings)]


def _failed_forecast(findings: Findings) -> list[Note]:
    """A caution when the sizes that were held out of a calibration mostly miss its band."""
    if "density_scores" not in findings.tables:
        return []
    coverage = findings.tables["density_scores"].set_index("sample")["coverage"].get("held out", 1)
    if coverage >= findings.summary["band_probability"] / 2:
        return []
    return [
        Note(
            f"The model's band holds {coverage:.0%} of the sizes that were held out, so its "
            "forecasts are too sure. It has no environmental noise; uq assess fits one that does."
        )
    ]


def density_sections(findings: Findings, subject: Subject) -> list[Section]:
    """The sections for which there are tables."""
    unit = _unit(findings, subject)
    long_run = _long_run(findings, unit)
    if "density_bands" in findings.tables:
        over_time = Section("The size over time", _over_time(findings, unit))
        sections = [
            over_time,
            Section("The long run", long_run),
            Section("Inputs", _inputs(findings)),
        ]
    else:
        sections = [Section("Equilibrium and sources of spread", long_run)]
    if notes := [note for note in findings.notes if note != findings.summary.get("no_densities")]:
        sections[-1] = Section(sections[-1].title, [*sections[-1].blocks, *notes])
    return sections


def _unit(findings: Findings, subject: Subject) -> str:
    return "index units" if findings.summary.get("index_units") else subject.units.mass


def _when(time: float) -> str:
    return f"in {year(time)}" if time > 1000 else f"at time {time:.4g}"


def _stability(findings: Findings, unit: str) -> str:
    summary = findings.summary
    harvest = "with no further harvest" if summary.get("harvest_ends") else "under this harvest"
    size = amount(estimate(summary["equilibrium"]), unit)
    if not summary.get("random", True):
        fate = f"settles at {size}" if summary["stability_probability"] > 0.5 else "dies out"
        return f"Without environmental noise, the stock {fate} {harvest}."
    return (
        f"Without environmental noise, the chance that the stock persists {harvest} is "
        f"{percent(summary['stability_probability'])}. Its long-run size is {size}."
    )


def _split(findings: Findings) -> str:
    spread = findings.summary["spread"]
    if not findings.summary.get("random", True):
        return "The parameters are exact, so all of a forecast's spread is due to the environment."
    share = spread["share_parameters"]
    return (
        f"Of the variance of the size {_when(spread['year'])}, {share:.0%} is due to uncertain "
        f"parameters, which better data would reduce, and {1 - share:.0%} to the environment."
    )


def _over_time(findings: Findings, unit: str) -> list[Block]:
    tables, probability = findings.tables, findings.summary["band_probability"]
    curves = {
        f"{time:.6g}": (rows["size"].to_numpy(), rows["density"].to_numpy())
        for time, rows in tables["density_curves"].groupby("time")
    }
    grid = tables["density_surface"].pivot(index="time", columns="size", values="density")
    surface = grid.index.to_numpy(), grid.columns.to_numpy(), grid.to_numpy()
    blocks: list[Block] = [
        "The parameters are uncertain but do not change, and there is no environmental noise.",
        Plot(
            figures.bands_figure(
                tables["density_bands"], probability, tables.get("density_data"), unit
            ),
            f"The mean size. Each band holds {100 * probability:g}% of the probability at every "
            "time: the shaded one has equal tails, and the dotted one is centred on the mean.",
            "density_bands",
        ),
        Plot(figures.surface_figure(*surface, unit), "The density over time.", "density_surface"),
        Plot(
            figures.densities_figure(curves, unit), "The density at some times.", "density_curves"
        ),
    ]
    if (reach := tables.get("density_reach")) is not None:
        level = amount(number(findings.summary["reach"]["level"]), unit)
        figure = figures.reach_figure(reach["time"], reach["probability"])
        blocks.append(Plot(figure, f"The time at which the size reaches {level}.", "density_reach"))
    return blocks


def _long_run(findings: Findings, unit: str) -> list[Block]:
    tables = findings.tables
    blocks: list[Block] = [_stability(findings, unit)]
    if "spread" in findings.summary:
        blocks.append(_split(findings))
    if (curve := tables.get("density_equilibrium")) is not None:
        extinct = 1 - findings.summary["stability_probability"]
        figure = figures.equilibrium_figure(curve["size"], curve["density"], extinct, unit)
        caption = "Where the size would settle without noise. The spread is the parameters' alone."
        blocks.append(Plot(figure, caption, "density_equilibrium"))
    if (curve := tables.get("density_margin")) is not None:
        figure = figures.margin_figure(curve["margin"], curve["density"])
        caption = "The stock persists where growth exceeds the harvest rate of the long run."
        blocks.append(Plot(figure, caption, "density_margin"))
    if (spread := tables.get("density_spread")) is not None:
        caption = "The forecast's spread by source. The parameters include the present size."
        blocks.append(Plot(figures.spread_figure(spread, unit), caption, "density_spread"))
    return blocks


def _inputs(findings: Findings) -> list[Block]:
    name = "density_estimates" if "calibration" in findings.summary else "density_inputs"
    table = findings.tables[name]
    caption = (
        "p0 is the starting size, r the growth rate, K the capacity and c a harvest intensity."
    )
    inputs = Table(table, caption, name, {column: _HEADINGS[column] for column in table})
    if "calibration" not in findings.summary:
        return [inputs]
    scores = Table(
        findings.tables["density_scores"],
        "How well the model describes the sizes. A lower CRPS is better.",
        "density_scores",
        {
            "sample": "Sizes",
            "count": "Count",
            "coverage": ("Inside the band", "{:.0%}".format),
            "crps": "CRPS",
            "rmse": "RMS error of the mean",
        },
    )
    method = _METHODS[findings.summary["calibration"]["method"]]
    return [f"The model was calibrated by {method}.", inputs, scores]
