"""The page of a simulation-based calibration."""

from functools import partial

from uq.inference.checks.outcomes import LABELS
from uq.report.figures.calibration import ranks_figure
from uq.report.formats import listing, number
from uq.report.page import Note, Plot, Section, Table
from uq.study.calibration import CalibrationStudy

_FEW_STOCKS = 50


def calibration_headline(found: CalibrationStudy) -> list[str | Note]:
    """Whether the intervals cover as they claim."""
    table, stocks = found.coverage, found.stocks
    failed = [_label(name) for name in table["quantity"][~table["ok"]]]
    answer: list[str | Note] = [
        f"In {stocks:,} simulated stocks with {found.growth} growth, 80% intervals held the "
        f"truth {table['cover_80'].mean():.0%} of the time and 95% intervals "
        f"{table['cover_95'].mean():.0%}, on average over the quantities."
    ]
    if failed:
        advice = "Treat those intervals as rough, and see the ranks for which way they err."
        answer.append(Note(f"The fit is not calibrated for {listing(failed)}. {advice}"))
    elif stocks < _FEW_STOCKS:
        answer.append(Note("So few stocks can show only a gross error. Simulate 100 or more."))
    else:
        answer.append(Note("Every quantity is calibrated, to within sampling error.", "good"))
    if lost := stocks - found.converged:
        answer.append(f"{lost:,} of the fits did not converge. They are counted like the others.")
    return [*answer, *map(Note, found.notes)]


def calibration_sections(found: CalibrationStudy) -> list[Section]:
    """The coverage of each quantity, and its ranks."""
    coverage = Table(
        found.coverage,
        "The status is where the data end. The forecast is of the biomass after ten years at Fmsy.",
        "calibration_coverage",
        {
            "quantity": ("Quantity", _label),
            "cover_80": ("80% interval covers", "{:.0%}".format),
            "cover_95": ("95% interval covers", "{:.0%}".format),
            "mean_rank": ("Mean rank", "{:.2f}".format),
            "p_uniform": ("p of flat ranks", partial(number, digits=2)),
            "ok": "Within error",
        },
    )
    ranks = Plot(
        ranks_figure(found.ranks),
        "A rank is the share of the posterior below the truth. Flat is right. A U means intervals "
        "that are too narrow, a hump too wide, and a slope a bias.",
        "calibration_ranks",
    )
    return [Section("Coverage and ranks", [coverage, ranks])]


def _label(name: str) -> str:
    return LABELS.get(name, name)
