"""`uq risk`."""

from pathlib import Path
from typing import Any

import click

from uq.cli.options import extinction_option, inputs_argument, limit_option, out_option, seed_option
from uq.cli.reading_options import reading_options


@click.command()
@inputs_argument
@out_option
@limit_option
@extinction_option
@click.option(
    "--effort",
    type=float,
    metavar="E",
    help="Fish at this effort. It is F, per year, unless the stock has a catchability q.",
)
@click.option("--catch", type=float, metavar="C", help="Take this catch each year.")
@click.option(
    "--horizon",
    "horizons",
    type=float,
    multiple=True,
    metavar="YEARS",
    help="A horizon for the risks. Repeat it for several. By default 10, 20 and 100.",
)
@click.option("--years", type=int, metavar="N", help="The years to forecast. By default 20.")
@click.option(
    "--larger-sigma",
    type=float,
    metavar="S",
    help="Show the risks under this environmental noise too.",
)
@seed_option
@reading_options
def command(
    inputs: tuple[str, ...],
    out: Path | None,
    limit: str | None,
    extinction: str | None,
    effort: float | None,
    catch: float | None,
    horizons: tuple[float, ...],
    years: int | None,
    larger_sigma: float | None,
    seed: int | None,
    reading: dict[str, Any],
) -> None:
    """Forecast a stock, and find its risk of falling to low levels.

    INPUT is a model file, a saved assessment, a series to fit, or an example such as halibut.
    """
    from uq.cli.running import run_analysis
    from uq.report.sections.risk import risk_headline, risk_sections
    from uq.study import with_stock
    from uq.study.risk.analysis import analyse_risk

    settings = {
        "seed": seed,
        "data": reading,
        "levels": {"limit": limit, "extinction": extinction},
        "fishing": {"effort": effort, "catch": catch},
        "risk": {"horizons": list(horizons) or None, "years": years, "larger_sigma": larger_sigma},
    }
    run_analysis(
        "risk",
        inputs,
        out,
        settings,
        prepare=with_stock,
        analyse=analyse_risk,
        headline=risk_headline,
        sections=risk_sections,
        subtitle="Forecast, risks and passage times",
    )
