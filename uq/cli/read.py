"""`uq read`: a series as it was understood."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from uq.cli.options import inputs_argument
from uq.cli.reading_options import reading_options
from uq.errors import DataWarning, InputError

if TYPE_CHECKING:
    from uq.series import Series


@click.command()
@inputs_argument
@reading_options
def command(inputs: tuple[str, ...], reading: dict[str, Any]) -> None:
    """Print a series as it was understood, as tidy CSV.

    INPUT is a table, several to join by year, a model file, a saved assessment or an example's
    name. Notes on which column became what, and on what was left out, go to standard error.
    """
    with warnings.catch_warnings():
        # They are shown last, where they are not lost among the rows.
        warnings.simplefilter("ignore", DataWarning)
        series = _read(inputs, reading)
    frame = series.to_frame(details=True)
    if any(each.is_count and each.name == "biomass" for each in series.observed):
        # As a biomass it would read back with other errors, and another quasi-extinction level.
        frame.columns = frame.columns.str.replace(r"(^|_)biomass$", r"\1count", regex=True)
    click.echo(frame.to_csv(index=False, float_format=_shortest, lineterminator="\n"), nl=False)
    for label, sentences in (("Note", series.notes), ("Warning", series.warnings)):
        for sentence in sentences:
            click.echo(f"{label}: {sentence}", err=True)


def _read(inputs: tuple[str, ...], reading: dict[str, Any]) -> "Series":
    paths = [Path(name) for name in inputs]
    # Plain tables need none of the solvers that a model file brings in.
    if all(path.is_file() and path.suffix.lower() not in (".toml", ".nc") for path in paths):
        from uq.series import read_series

        return read_series(paths, **reading)
    from uq.study.subject.opening import open_subject

    subject = open_subject(inputs, {"data": reading})
    if subject.fit is not None:
        return subject.fit.series
    if subject.model.data is None:
        raise InputError(f"{inputs[0]} has no [data] table, so there is no series to read.")
    return subject.model.data.read(subject.folder)


def _shortest(number: float) -> str:
    """The fewest digits that read back as exactly this number."""
    return repr(float(number)).removesuffix(".0")
