"""The part of an assessment that says whether to trust the fit."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from uq.inference.checks.outcomes import CAUTION, SKIPPED
from uq.inference.checks.peels import tracked
from uq.report.figures import checks as figures
from uq.report.formats import listing, number
from uq.report.page import Block, Details, Note, Plot, Section, Table
from uq.report.style import Figure
from uq.study.checks import Checks, CheckTables
from uq.study.subject.subject import Subject

_TITLE = "Checks of the fit"
_OWN = "fitting"
_MOST_NAMED = 4
_REFITTED = "refitted without the last years. The band is the whole fit's 95% interval."
_HISTORIES = {
    "b_over_bmsy": f"B/Bmsy {_REFITTED}",
    "f_over_fmsy": "F/Fmsy in the same refits, over the year up to each date.",
    "size": f"The size {_REFITTED}",
}

Drawing = tuple[pd.DataFrame | None, Callable[[pd.DataFrame], Figure], str]


def checks_headline(checks: Checks, subject: Subject) -> list[str | Note]:
    """Whether to trust the fit, and then each caution in full."""
    outcomes, verdict = checks.outcomes, subject.fitted.verdict
    made = [name for name, outcome in outcomes.items() if outcome != SKIPPED]
    raised = [name for name in made if outcomes[name] == CAUTION]
    if not verdict.ok:
        first = Note("The fit did not converge, so its checks are only a guide.", "bad")
    elif raised or verdict.cautions:
        raised = [_OWN] * bool(verdict.cautions) + raised
        if len(raised) > _MOST_NAMED:
            raised[_MOST_NAMED - 1 :] = [f"{len(raised) - _MOST_NAMED + 1} more"]
        first = Note(
            f"The fit converged, but treat it with care. Under “{_TITLE}”, see: {listing(raised)}."
        )
    else:
        rest = "" if "retrospective" in made else " The retrospective was skipped."
        first = Note(f"The fit converged and passed all {len(made)} checks.{rest}", "good")
    return [first, *map(Note, [*verdict.cautions, *checks.cautions])]


def checks_sections(checks: Checks, subject: Subject) -> list[Section]:
    """The outcome of every check, then the figures."""
    outcomes = Table(
        _with_verdict(checks.checks, subject),
        "Every check. Their limits are set so that sound data seldom raise a caution.",
        "checks",
        {"check": ("Check", str.capitalize), "outcome": "Outcome", "finding": "Finding"},
    )
    if checks.evidence.residual_tests is None:
        return [Section(_TITLE, [*checks_headline(checks, subject)[1:], outcomes])]
    tests = Table(
        checks.evidence.residual_tests,
        "The statistics are the mean, the correlation at lag one, the number of runs and Shapiro "
        "and Wilk's W. A small p among many is expected.",
        "checks_residual_tests",
        {
            "series": "Series",
            "test": "Test",
            "count": "Values",
            "statistic": ("Statistic", partial(number, digits=2)),
            "p": ("p", partial(number, digits=2)),
        },
    )
    blocks: list[Block] = [
        *checks_headline(checks, subject)[1:],
        *map(Note, checks.notes),
        outcomes,
        *_checklist(checks),
        *_plots(checks, _main_figures(checks.evidence)),
        Details("The other checks' figures", _plots(checks, _lesser_figures(checks.evidence))),
        Details("The tests of the residuals", [tests]),
    ]
    return [Section(_TITLE, blocks)]


def _checklist(checks: Checks) -> list[Table]:
    if (table := checks.evidence.checklist) is None:
        return []
    caption = (
        "SPiCT's checklist for accepting an assessment, at SPiCT's own levels. They are stricter "
        "than the checks above, and sound data often fail one."
    )
    table = table.assign(criterion=table["criterion"].str.capitalize())
    columns = {"criterion": "Criterion", "outcome": "Outcome", "finding": "Finding"}
    return [Table(table, caption, "checks_checklist", columns)]


def _with_verdict(outcomes: pd.DataFrame, subject: Subject) -> pd.DataFrame:
    """The table, led by the fit's own verdict when that is not clean."""
    verdict = subject.fitted.verdict
    if verdict.ok and not verdict.cautions:
        return outcomes
    finding = " ".join(verdict.problems or verdict.cautions)
    row = {"check": _OWN, "outcome": CAUTION if verdict.ok else "failed", "finding": finding}
    return pd.concat([pd.DataFrame([row]), outcomes], ignore_index=True)


def _plots(checks: Checks, drawings: list[Drawing]) -> list[Plot]:
    return [
        Plot(draw(table), caption, checks.name_of(table))
        for table, draw, caption in drawings
        if table is not None
    ]


def _main_figures(tables: CheckTables) -> list[Drawing]:
    history = tables.retrospective
    return [
        (
            tables.residuals,
            figures.residuals_figure,
            "Each observation against its prediction from the earlier ones. About 95% should lie "
            "in the band, with no pattern.",
        ),
        (
            tables.process_deviations,
            figures.process_deviations_figure,
            "Growth beyond what the model expected, with 95% intervals.",
        ),
        *(
            (history, partial(figures.retrospective_figure, ratio=name), _HISTORIES[name])
            for name in ([] if history is None else tracked(history))
        ),
        (
            tables.hindcast,
            partial(figures.hindcast_figure, observations=tables.residuals),
            "Each of the last years, predicted by a fit that had not seen it.",
        ),
        (
            tables.leave_one_out,
            figures.leave_one_out_figure,
            "Above the line, leaving one observation out would change the fit markedly.",
        ),
    ]


def _lesser_figures(tables: CheckTables) -> list[Drawing]:
    return [
        (
            tables.prior_predictive,
            figures.prior_predictive_figure,
            "What the priors predict, among stocks that could have yielded the catches.",
        ),
        (
            tables.prior_update,
            figures.prior_update_figure,
            "A bar as wide as the band, and centred on it, learnt nothing from the data.",
        ),
        (
            tables.posterior_predictive,
            figures.posterior_predictive_figure,
            "Near 0 or 1, the fitted model does not make data like these.",
        ),
        (
            tables.index_conflicts,
            figures.index_conflicts_figure,
            "The trend in the ratio of two series while both ran. At 1 they agree.",
        ),
    ]
