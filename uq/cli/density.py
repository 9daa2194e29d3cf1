"""`uq density`."""

from pathlib import Path
from typing import Any

import click

from uq.cli.options import inputs_argument, out_option, seed_option
from uq.cli.reading_options import reading_options


@click.command()
@inputs_argument
@out_option
@click.option(
    "--time",
    "times",
    type=float,
    multiple=True,
    metavar="YEAR",
    help="A time at which to draw the density. Repeat it for several.",
)
@click.option("--end", type=float, metavar="YEAR", help="Where the figures over time end.")
@click.option("--reach", type=float, metavar="SIZE", help="Find the time to reach this size.")
@click.option(
    "--calibrate",
    type=click.Choice(["mean", "crps", "likelihood", "bayes"]),
    help="Fit the inputs' distributions to the series, in place of any that are stated: by least "
    "squares on the mean, by a score of the whole density, or by Bayesian sampling.",
)
@click.option(
    "--until",
    type=float,
    metavar="YEAR",
    help="With --calibrate: fit the sizes up to here, and test on the later ones.",
)
@click.option(
    "--autocorrelated",
    is_flag=True,
    default=None,
    help="With --calibrate bayes: let the sizes stray from the curve in runs, as real ones do.",
)
@click.option(
    "--future-harvest",
    type=float,
    metavar="RATE",
    help="A harvest rate per year that follows the data for ever. After a calibration, by default "
    "today's.",
)
@seed_option
@reading_options
def command(
    inputs: tuple[str, ...],
    out: Path | None,
    times: tuple[float, ...],
    end: float | None,
    reach: float | None,
    calibrate: str | None,
    until: float | None,
    autocorrelated: bool | None,
    future_harvest: float | None,
    seed: int | None,
    reading: dict[str, Any],
) -> None:
    """Find the density of a stock with random parameters.

    The stock grows logistically, with no environmental noise. INPUT is a model file, a saved
    assessment or calibration, or a series to fit. The folder of a calibration is an input for
    `uq risk`, `uq policy`, `uq sensitivity` and `uq assess`.

    Try: uq density redfish-random
    """
    from uq.cli.running import run_analysis
    from uq.report.sections.density import density_headline, density_sections
    from uq.study.density.analysis import analyse_density
    from uq.study.density.model import with_density_model

    shown = {"times": list(times) or None, "end": end, "reach": reach}
    chosen = {"calibrate": calibrate, "until": until, "autocorrelated": autocorrelated}
    run_analysis(
        "density",
        inputs,
        out,
        {
            "seed": seed,
            "data": reading,
            "density": shown | chosen | {"future_harvest": future_harvest},
        },
        prepare=with_density_model,
        analyse=analyse_density,
        headline=density_headline,
        sections=density_sections,
        subtitle="Densities and stability under random parameters",
    )
