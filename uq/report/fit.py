"""What `uq fit` saves and prints. It draws nothing."""

from pathlib import Path
from typing import Any

from uq.inference import Fit
from uq.report.cautions import data_notes, unconverged_note
from uq.report.formats import number
from uq.report.headlines import status_headline, trend_headline
from uq.report.page import Answer, Headline, Note, Page
from uq.study.advice.acceptance import accept
from uq.study.findings import Findings, Interval, as_data
from uq.study.folder import POSTERIOR, result_files, write_folder
from uq.study.status import estimate, fit_summary, parameter_table
from uq.study.subject.basis import unused_tables
from uq.study.subject.subject import Subject
from uq.study.viability.analysis import past_trend

_NAMES = {"msy": "MSY", "bmsy": "Bmsy", "fmsy": "Fmsy"}
_NAMES |= {"b_over_bmsy": "B/Bmsy", "f_over_fmsy": "F/Fmsy", "final_depletion": "B/K"}


def write_fit(subject: Subject, folder: Path) -> Page:
    """Write posterior.nc, summary.json and parameters.csv, and return what to tell the user."""
    fit = subject.fitted
    verdict, (found, headline, entries) = fit.verdict, _main_findings(subject)
    summary = fit_summary(subject, verdict, found)
    summary |= {**entries, "notes": [*fit.series.warnings, *fit.notes]}
    files = result_files({"parameters": parameter_table(fit)}, summary)
    write_folder(folder, "fit", {POSTERIOR: fit.save, **files})
    notes = data_notes(fit.series)
    told = " ".join(note.text for note in notes)
    answer: Answer = [
        *([] if verdict.ok else [unconverged_note(verdict)]),
        *notes,
        headline,
        fit.series.description,
        *unused_tables(subject, "fit"),
        *(Note(text) for text in (*verdict.cautions, *fit.notes) if text not in told),
    ]
    return Page(subject.title, "", answer, [])


def _main_findings(subject: Subject) -> tuple[Findings, Headline, dict[str, Any]]:
    """A fishery's status, or else the trend: its numbers, its words, and more for summary.json."""
    fit = subject.fitted
    if subject.is_fishery:
        found, acceptance = estimate(subject), accept(fit)
        return found, status_headline(found, acceptance, subject), {"accepted": acceptance.ok}
    trend, size = past_trend(fit), Interval.of(fit.stock.x0)
    parameters = {name: Interval.of(draws) for name, draws in fit.draws.items()}
    numbers = {"parameters": parameters, "trend": trend, "size": size}
    return Findings(summary=as_data(numbers)), trend_headline(trend, size, fit.stock.year), {}


def estimates_text(fit: Fit) -> str:
    """Medians and 95% intervals, as a plain table. With no harvest it has no reference points."""
    table = fit.summary()[["median", "q025", "q975"]]
    if not fit.series.is_harvested:
        table = table.drop(index=[*_NAMES], errors="ignore")
    shown = table.rename(index=_NAMES).map(number)
    return shown.to_string(header=["median", "2.5%", "97.5%"], col_space=10)
