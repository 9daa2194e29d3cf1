"""The cautions that the first screen of any page may carry."""

from collections.abc import Sequence

from uq.inference import Verdict
from uq.report.page import Note


def unconverged_note(verdict: Verdict) -> Note:
    """The note that leads a page whose fit failed, with the causes and their remedies."""
    warning = "The fit did not converge, so do not rely on these numbers."
    return Note(" ".join([warning, *verdict.problems]), "bad")


def warnings_note(warnings: Sequence[str]) -> list[Note]:
    """The first of an analysis's warnings, if it has any, and the number of the others."""
    if not warnings:
        return []
    others = f" The report lists {len(warnings) - 1} more." if len(warnings) > 1 else ""
    return [Note(f"Warning: {warnings[0]}{others}")]
