"""What an assessment says first: status, risk and advice, and whether to trust them."""

from uq.inference import PooledFit
from uq.report.cautions import (
    data_notes,
    pool_notes,
    recovery_notes,
    unconverged_note,
    warnings_note,
)
from uq.report.formats import listing, percent
from uq.report.headlines import advice_headline, status_headline
from uq.report.page import Answer, Headline, Note
from uq.report.sections.checks import checks_headline
from uq.report.sections.risk import risk_summary
from uq.report.sections.sensitivity import prior_notes
from uq.study.advice.acceptance import LIKELY_DECLINE
from uq.study.assessment import Assessment
from uq.study.risk.scenarios import Fall
from uq.study.subject.basis import unused_tables


def first_screen(assessment: Assessment) -> Answer:
    """A value in doubt, which may be why a fit failed, comes before that and before any number."""
    subject, verdict, found = assessment.subject, assessment.verdict, assessment.status.estimates
    return [
        *data_notes(assessment.fit.series),
        *([] if verdict.ok else [unconverged_note(verdict)]),
        status_headline(found, assessment.acceptance, subject),
        _risk(assessment),
        advice_headline(assessment.advice, subject),
        _what_was_fitted(assessment),
        *(_trust(assessment) if verdict.ok else []),
        *unused_tables(subject, "assess"),
        *warnings_note(assessment.warnings),
    ]


def _risk(assessment: Assessment) -> Headline:
    if assessment.risk is None:
        return Headline("Risk", "Not known", assessment.left_out["risk"], "caution")
    if assessment.verdict.ok and (chance := assessment.fit.decline_probability) > LIKELY_DECLINE:
        # The status rests on a K that such data cannot show, but this risk does not.
        years = assessment.subject.model.risk.horizons[-1]
        risk = percent(assessment.risk.current.ever[Fall("extinction", years)])
        text = (
            "That is the chance of quasi-extinction under current fishing. The probability of a "
            f"lasting decline is {percent(chance)}: `uq viability` has the report for it."
        )
        return Headline("Risk", f"{risk} within {years:g} years", text, "bad")
    if not assessment.acceptance.ok:
        text = "It rests on the same fit. The model’s own figures are lower in the report."
        return Headline("Risk", "Not known", text, "caution")
    return risk_summary(assessment.risk, assessment.subject)


def _what_was_fitted(assessment: Assessment) -> str:
    fit, smooth = assessment.fit, assessment.status.estimates.smooth_series
    if not smooth:
        return fit.series.description
    harm = ", so the risk is probably understated" if fit.stock.anomaly is None else ""
    return (
        f"{fit.series.description} The {listing(smooth)} looks like another model’s smooth "
        f"output{harm}."
    )


def _trust(assessment: Assessment) -> Answer:
    if isinstance(assessment.fit, PooledFit):
        return pool_notes(assessment.fit)
    if assessment.fit.design.is_catch_only:
        return []
    if assessment.checks is None:
        return [Note(f"The fit converged, but is unchecked. {assessment.left_out['checks']}")]
    notes = checks_headline(assessment.checks, assessment.subject)[:1]
    if not assessment.acceptance.ok:
        # No check that it passed can make up for that.
        return [each for each in notes if isinstance(each, Note) and each.tone != "good"]
    if assessment.sensitivity is not None:
        notes += prior_notes(assessment.sensitivity)
    return [*recovery_notes(assessment.verdict), *notes]
