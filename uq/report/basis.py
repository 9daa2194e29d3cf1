"""What a page says of the model that it rests on."""

from uq.report.page import Note
from uq.study.subject.basis import model_in_words, unused_tables
from uq.study.subject.subject import Subject


def basis_notes(subject: Subject, command: str) -> list[str | Note]:
    """The model, the tables that played no part, and any doubt about a random logistic."""
    said: list[str | Note] = [" ".join([model_in_words(subject), *unused_tables(subject, command)])]
    if subject.calibration is not None:
        verdict = subject.calibration.verdict
        said += [Note(problem, "bad") for problem in verdict.problems]
        said += map(Note, verdict.cautions)
    return [*said, *map(Note, subject.given.notes if subject.given else ())]
