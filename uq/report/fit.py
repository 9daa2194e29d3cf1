"""What `uq fit` saves and prints. It draws nothing."""

from pathlib import Path

from uq.inference import Fit
from uq.report.cautions import data_notes, unconverged_note
from uq.report.formats import number
from uq.report.headlines import status_headline
from uq.report.page import Answer, Note, Page
from uq.study.advice.acceptance import accept
from uq.study.folder import POSTERIOR, result_files, write_folder
from uq.study.status import estimate, fit_summary, parameter_table
from uq.study.subject.basis import unused_tables
from uq.study.subject.subject import Subject

_NAMES = {"msy": "MSY", "bmsy": "Bmsy", "fmsy": "Fmsy"}
_NAMES |= {"b_over_bmsy": "B/Bmsy", "f_over_fmsy": "F/Fmsy", "final_depletion": "B/K"}


def write_fit(subject: Subject, folder: Path) -> Page:
    """Write posterior.nc, summary.json and parameters.csv, and return what to tell the user."""
    fit, found = subject.fitted, estimate(subject)
    acceptance, verdict, doubts = accept(fit), fit.verdict, fit.series.warnings
    summary = fit_summary(subject, verdict, found)
    summary |= {"accepted": acceptance.ok, "notes": [*doubts, *fit.notes]}
    files = result_files({"parameters": parameter_table(fit)}, summary)
    write_folder(folder, "fit", {POSTERIOR: fit.save, **files})
    notes = data_notes(fit.series)
    told = " ".join(note.text for note in notes)
    answer: Answer = [
        *([] if verdict.ok else [unconverged_note(verdict)]),
        *notes,
        status_headline(found, acceptance, subject),
        fit.series.description,
        *unused_tables(subject, "fit"),
        *(Note(text) for text in (*verdict.cautions, *fit.notes) if text not in told),
    ]
    return Page(subject.title, "", answer, [])


def estimates_text(fit: Fit) -> str:
    """Medians and 95% intervals, as a plain table."""
    table = fit.summary()[["median", "q025", "q975"]].rename(index=_NAMES)
    return table.map(number).to_string(header=["median", "2.5%", "97.5%"], col_space=10)
