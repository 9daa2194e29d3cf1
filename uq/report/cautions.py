"""The cautions that the first screen of any page may carry."""

from collections.abc import Sequence

from uq.inference import PooledFit, Verdict
from uq.inference.rebound import RECOVERY
from uq.report.page import Block, Bullets, Details, Note
from uq.series import Series
from uq.study.findings import Findings

_MOST_QUOTED = 3


def unconverged_note(verdict: Verdict) -> Note:
    """The note that leads a page whose fit failed, with the causes and their remedies."""
    warning = "The fit did not converge, so do not rely on these numbers."
    return Note(" ".join([warning, *verdict.problems]), "bad")


def recovery_notes(verdict: Verdict) -> list[Note]:
    """The caution for a fall from which the forecast recovers unaided, if the fit has it."""
    return [Note(text) for text in verdict.cautions if RECOVERY in text]


def doubt_notes(series: Series) -> list[Note]:
    """The first few doubts about a value."""
    return [note for note in data_notes(series) if note.tone == "bad"]


def data_notes(series: Series) -> list[Note]:
    """Each doubt about a value, then what reading the file warned of. Of many, the first few."""
    doubts = [doubt.text for doubt in series.doubts]
    notes = [Note(text, "bad") for text in doubts]
    notes += [Note(text) for text in series.warnings if not any(each in text for each in doubts)]
    # A first doubt of each kind is never crowded out.
    kinds = {doubt.kind: doubt.text for doubt in reversed(series.doubts)}.values()
    shown = [each for place, each in enumerate(notes) if place < _MOST_QUOTED or each.text in kinds]
    if more := len(notes) - len(shown):
        shown.append(Note(f"There {'is' if more == 1 else 'are'} {more} more: see `uq read`."))
    return shown


def pool_notes(pool: PooledFit) -> list[str | Note]:
    """What a pool is of, and the first few of its runs' cautions."""
    said = f"This pools {pool.shares_in_words}. The report of `uq compare` has the checks of each."
    return [said, *map(Note, pool.verdict.cautions[:_MOST_QUOTED])]


def warnings_note(warnings: Sequence[str]) -> list[Note]:
    """The first of an analysis's warnings, if it has any, and the number of the others."""
    if not warnings:
        return []
    # What follows the finding of a missed tolerance is advice on a solver's own arguments.
    found, missed, rest = warnings[0].partition("missed its tolerance")
    text = f"{found}{missed}{rest.partition('. ')[0].rstrip('.')}." if missed else found
    others = f" The report lists {len(warnings) - 1} more." if len(warnings) > 1 else ""
    return [Note(f"Warning: {text}{others}")]


def note_blocks(findings: Findings) -> list[Block]:
    """An analysis's notes as paragraphs, with its warnings folded below them."""
    notes: list[Block] = [text for text in findings.notes if text not in findings.warnings]
    return notes + [Details("Warnings", [Bullets(findings.warnings)])] * bool(findings.warnings)
