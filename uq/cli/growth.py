"""`uq growth`: the growth of individual animals."""

from pathlib import Path
from typing import Any

import click

from uq.cli.options import out_option
from uq.cli.reading_options import whole_file_options
from uq.errors import InputError
from uq.study.subject.examples import HERD_EXAMPLE, example_tables, examples


@click.command("growth")
@click.argument("file")
@click.option(
    "--curve",
    "curves",
    multiple=True,
    metavar="NAME",
    help="monomolecular, bertalanffy, richards, gompertz or logistic. May be repeated; by "
    "default, all are compared.",
)
@click.option(
    "--exponent", type=float, metavar="C", help="The Richards curve's exponent. By default, fitted."
)
@click.option("--mixed", is_flag=True, help="Let the size at maturity vary between animals.")
@click.option("--two-phase", is_flag=True, help="Let the rate change at an age that is fitted.")
@click.option("--change-age", type=float, metavar="YEARS", help="Let the rate change at this age.")
@click.option("--bayes", is_flag=True, help="Predict from the posterior, not from the estimates.")
@click.option(
    "--seed",
    type=click.IntRange(min=0),
    default=1,
    metavar="N",
    help="The random seed of --bayes. By default 1.",
)
@click.option("--animal", metavar="NAME", help="Predict this animal from its last weighing.")
@click.option(
    "--start",
    type=(float, float),
    metavar="YEARS SIZE",
    help="Predict an animal of this age and size. By default, the median first weighing.",
)
@click.option("--target", type=float, metavar="SIZE", help="Find the time to reach this size.")
@click.option(
    "--price",
    type=float,
    metavar="MONEY",
    help="The price of a unit of size, to find when to sell.",
)
@click.option(
    "--cost-per-year", type=float, metavar="MONEY", help="The cost of keeping the animal."
)
@click.option(
    "--fixed-cost",
    type=float,
    metavar="MONEY",
    help="The costs that do not grow with time. By default 0.",
)
@click.option("--unit", default="", metavar="NAME", help="The unit of size, for labels.")
@click.option(
    "--age-unit", metavar="NAME", help="The unit of the file's ages: year, month, week or day."
)
@whole_file_options
@out_option
def command(file: str, out: Path | None, unit: str, **options: Any) -> None:
    """Fit and compare growth curves, and find when to sell.

    FILE has a row for each weighing, with the columns animal, age and size.

    Try: uq growth herd-simulated
    """
    from uq.cli.running import publish, results_folder
    from uq.cli.terminal import progress, show_answer
    from uq.individual import read_herd
    from uq.report.page import Page
    from uq.report.sections.growth import growth_headline, growth_sections
    from uq.study.findings import noting_warnings
    from uq.study.folder import REPORT
    from uq.study.growth import analyse_growth

    path, title, analysis = Path(file), Path(file).stem, _analysis(options)
    if file == HERD_EXAMPLE and not path.is_file():
        path, title, unit = example_tables(file)[0], "A simulated herd", unit or "kg"
    elif file in examples() and not path.is_file():
        raise InputError(
            f"{file} is a stock, and `uq growth` needs weighings of animals. Give a table with "
            f"the columns animal, age and size, or try `uq growth {HERD_EXAMPLE}`."
        )
    with progress():
        herd = read_herd(path, age_unit=options["age_unit"], **_reading(options["reading"]))
        folder = results_folder(out, "growth", path.stem)
        findings = noting_warnings(lambda: analyse_growth(herd, **analysis))
        answer, sections = growth_headline(findings, unit), growth_sections(findings, unit)
        page = Page(title, "Individual growth", answer, sections)
        publish(folder, "growth", findings, page)
    show_answer(page, folder / REPORT)


def _reading(reading: dict[str, Any]) -> dict[str, Any]:
    """The shared reading options as keywords of `read_herd`."""
    columns = reading.get("columns", {})
    if "stock" in reading or any(len(names) > 1 for names in columns.values()):
        raise InputError("A herd has no --stock, and takes one --column for each role.")
    return reading | {"columns": {role: name for role, (name,) in columns.items()}}


def _analysis(options: dict[str, Any]) -> dict[str, Any]:
    """The options as keywords of `analyse_growth`."""

    def given(*names: str) -> dict[str, Any]:
        return {name: options[name] for name in names if options[name] not in (None, ())}

    market = given("price", "cost_per_year", "fixed_cost")
    if market and not {"price", "cost_per_year"} <= market.keys():
        raise InputError("To find when to sell, give both --price and --cost-per-year.")
    if len(given("animal", "start")) > 1:
        raise InputError("Both --animal and --start are given. Choose one animal to predict.")
    return {
        "fitting": given("curves", "exponent", "mixed", "two_phase", "change_age"),
        "animal": options["start"] or options["animal"],
        "market": market,
        **given("bayes", "seed", "target"),
    }
