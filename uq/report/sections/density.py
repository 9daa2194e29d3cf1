"""The density analysis in words, figures and tables."""

from uq.report.figures import density as figures
from uq.report.formats import amount, counted, estimate, number, percent, year
from uq.report.page import Block, Note, Plot, Section, Table
from uq.rvt import Stability
from uq.study.density.results import Calibrated, Density, OverTime, Spread
from uq.study.subject.basis import METHODS
from uq.study.subject.subject import Subject

_NOISE = {
    "sigma": "σ, process error (per √year)",
    "anomaly_sd": "SD of the lasting anomaly in growth (per year)",
    "anomaly_years": "Its time scale (years)",
    "tau": "Observation error (SD in logs)",
    "size": "Size where the data end",
    "anomaly": "Anomaly where the data end (per year)",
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


def density_headline(found: Density, subject: Subject) -> list[str | Note]:
    """Stability and the equilibrium first, then whatever else was found."""
    unit = _unit(found, subject)
    sentences: list[str | Note] = [_stability(found, unit)]
    if found.by_rate:
        sentences.append(_safe_rate(found.by_rate.stability))
    if found.over_time:
        last = found.over_time.sizes[-1]
        what = "size on the fitted curve" if found.calibrated else "size"
        sentences.append(
            f"{_when(last.time).capitalize()} the {what} is {amount(estimate(last), unit)}. "
            "Sizes are medians, with 95% intervals."
        )
    if found.reach:
        arrival = found.reach.arrival
        half = arrival.probability > 0.5 and arrival.median_years > 0
        wait = number(arrival.median_years) if half else ""
        sentences.append(
            f"The chance of ever reaching {amount(number(arrival.level), unit)} is "
            f"{percent(arrival.probability)}"
            + (f"; the median wait is {wait} years from the model's start." if half else ".")
        )
    if found.spread:
        sentences.append(_split(found.spread, found.random))
    if found.no_densities:
        sentences.append(Note(found.no_densities))
    return [*sentences, *_held_out(found)]


def _safe_rate(found: Stability) -> str:
    return (
        f"It persists with {found.probability:.0%} probability up to a harvest rate of "
        f"{number(found.safe_rate, 2)} a year; today's is {number(found.current_rate, 2)}. "
        "Near that rate little of the stock is left, so it is no target."
    )


def _held_out(found: Density) -> list[str | Note]:
    """How the two bands did on sizes that were held out of a calibration."""
    if not (found.calibrated and found.over_time):
        return []
    scores = found.calibrated.scores.set_index("sample")
    if "predicted" not in scores.index:
        return []
    count, probability = scores.loc["predicted", "count"], found.over_time.band_probability
    curve, predicted = (
        round(count * scores.loc[row, "coverage"]) for row in ("held out", "predicted")
    )
    text = (
        f"Of {counted(count, 'size')} held out, the {100 * probability:g}% predictive band holds "
        f"{predicted}, and that of the deterministic curve {curve}."
    )
    return [
        text if predicted >= count * probability / 2 else Note(f"{text} Both are too sure here.")
    ]


def density_sections(found: Density, subject: Subject) -> list[Section]:
    """The size over time and the inputs, if the size has a density, and the long run."""
    unit = _unit(found, subject)
    notes = [note for note in found.notes if note != found.no_densities]
    if found.over_time is None:
        return [Section("Equilibrium and sources of spread", [*_long_run(found, unit), *notes])]
    noisy = [] if found.calibrated is None else _with_noise(found.calibrated, found.over_time, unit)
    return [
        Section("The size over time", [*_over_time(found.over_time, unit), *_reach(found, unit)]),
        Section("The long run", _long_run(found, unit)),
        *([Section("The stochastic forecast", noisy)] if noisy else []),
        Section("Inputs", [*_inputs(found), *notes]),
    ]


def _unit(found: Density, subject: Subject) -> str:
    in_index_units = found.calibrated and found.calibrated.index_units
    return "index units" if in_index_units else subject.units.mass


def _when(time: float) -> str:
    return f"in {year(time)}" if time > 1000 else f"at time {time:.4g}"


def _stability(found: Density, unit: str) -> str:
    long_run = found.long_run
    harvest = "under this harvest"
    if long_run.harvest_ends:
        harvest = "with no further harvest"
    elif long_run.harvest_rate is not None:
        harvest = f"at a harvest rate of {number(long_run.harvest_rate, 2)} a year"
    size = amount(estimate(long_run.equilibrium), unit)
    if not found.random:
        fate = f"settles at {size}" if long_run.stability_probability > 0.5 else "dies out"
        return f"Without environmental noise, the stock {fate} {harvest}."
    return (
        f"Without environmental noise, the chance that the stock persists {harvest} is "
        f"{percent(long_run.stability_probability)}. Its long-run size is {size}."
    )


def _split(spread: Spread, random: bool) -> str:
    if not random:
        return "The parameters are exact, so all of a forecast's spread is due to the environment."
    share = spread.last.share_parameters
    return (
        f"Of the variance of the size {_when(spread.last.year)}, {share:.0%} is due to uncertain "
        f"parameters, which better data would reduce, and {1 - share:.0%} to the environment."
    )


def _over_time(found: OverTime, unit: str) -> list[Block]:
    curves = {
        f"{time:.6g}": (rows["size"].to_numpy(), rows["density"].to_numpy())
        for time, rows in found.curves.groupby("time")
    }
    grid = found.surface.pivot(index="time", columns="size", values="density")
    surface = grid.index.to_numpy(), grid.columns.to_numpy(), grid.to_numpy()
    return [
        "The parameters are uncertain but do not change, and there is no environmental noise.",
        Plot(
            figures.bands_figure(found.bands, found.band_probability, found.data, unit),
            f"The mean size. Each band holds {100 * found.band_probability:g}% of the probability "
            "at every time: the shaded one has equal tails, and the dotted one is centred on the "
            "mean.",
            "density_bands",
        ),
        Plot(figures.surface_figure(*surface, unit), "The density over time.", "density_surface"),
        Plot(
            figures.densities_figure(curves, unit), "The density at some times.", "density_curves"
        ),
    ]


def _reach(found: Density, unit: str) -> list[Block]:
    if found.reach is None or (curve := found.reach.curve) is None:
        return []
    level = amount(number(found.reach.arrival.level), unit)
    figure = figures.reach_figure(curve["time"], curve["probability"])
    return [Plot(figure, f"The time at which the size reaches {level}.", "density_reach")]


def _long_run(found: Density, unit: str) -> list[Block]:
    blocks: list[Block] = [_stability(found, unit)]
    if found.spread:
        blocks.append(_split(found.spread, found.random))
    if found.by_rate:
        by_rate = found.by_rate.stability
        caption = "The chance that the stock persists, if each rate were kept for ever."
        blocks.append(Plot(figures.stability_figure(by_rate), caption, "density_stability"))
        caption = (
            "Where the size would settle at each rate. The mass that is missing is extinction."
        )
        figure = figures.equilibria_figure(by_rate, unit)
        blocks.append(Plot(figure, caption, "density_stability_surface"))
    if (curve := found.long_run.curve) is not None:
        extinct = 1 - found.long_run.stability_probability
        figure = figures.equilibrium_figure(curve["size"], curve["density"], extinct, unit)
        caption = "The deterministic equilibrium. Its spread is that of the parameters alone."
        blocks.append(Plot(figure, caption, "density_equilibrium"))
    if found.margin and (curve := found.margin.curve) is not None:
        figure = figures.margin_figure(curve["margin"], curve["density"])
        caption = "The stock persists where growth exceeds the harvest rate of the long run."
        blocks.append(Plot(figure, caption, "density_margin"))
    if found.spread:
        figure = figures.spread_figure(found.spread.by_year, unit)
        caption = "The forecast's spread by source. The parameters include the present size."
        blocks.append(Plot(figure, caption, "density_spread"))
    return blocks


def _with_noise(found: Calibrated, over_time: OverTime, unit: str) -> list[Block]:
    figure = figures.forecast_figure(
        found.forecast, over_time.band_probability, over_time.data, unit
    )
    columns = {name: _HEADINGS[name] for name in ("median", "q025", "q975")}
    return [
        "Each draw of the inputs gets the environmental noise that its curve leaves unexplained. "
        "uq risk, uq policy, uq sensitivity and uq assess take these draws from this folder.",
        Plot(
            figure,
            "Sizes yet to be observed. The band has the parameters' uncertainty, the process "
            "error, and the chance that its future size differs from its past one.",
            "density_forecast",
        ),
        Table(
            found.noise,
            "The noise in the series.",
            "density_noise",
            {"quantity": ("Quantity", _NOISE.__getitem__), **columns},
        ),
    ]


def _inputs(found: Density) -> list[Block]:
    calibrated = found.calibrated
    table = calibrated.estimates if calibrated else found.inputs
    assert table is not None
    caption = (
        "p0 is the starting size, r the growth rate, K the capacity and c a harvest intensity."
    )
    inputs = Table(table, caption, found.name_of(table), {name: _HEADINGS[name] for name in table})
    if calibrated is None:
        return [inputs]
    scores = Table(
        calibrated.scores,
        "How well the model describes the sizes. A lower CRPS is better. Any that were held out "
        "are scored against the deterministic curve, and then against the stochastic forecast.",
        "density_scores",
        {
            "sample": "Sizes",
            "count": "Count",
            "coverage": ("Inside the band", "{:.0%}".format),
            "crps": "CRPS",
            "rmse": "RMS error of the mean",
        },
    )
    method = METHODS[calibrated.calibration.method]
    return [f"The model was calibrated by {method}.", inputs, scores]
