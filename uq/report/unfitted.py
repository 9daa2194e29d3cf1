"""The assessment of a random logistic or of a `Stock`, which has no fit to show or to check."""

from dataclasses import replace

from uq.report.basis import basis_notes
from uq.report.cautions import doubt_notes, warnings_note
from uq.report.formats import amount, estimate, year
from uq.report.headlines import advice_headline
from uq.report.page import Answer, Headline, Note, Page, Section
from uq.report.sections.density import density_headline, density_sections
from uq.report.sections.policy import policy_headline, policy_sections
from uq.report.sections.risk import risk_headline, risk_sections, risk_summary
from uq.report.sections.sensitivity import sensitivity_sections
from uq.study.assessment import UnfittedAssessment


def unfitted_page(assessment: UnfittedAssessment) -> Page:
    """Status, risk and advice, with the evidence folded below."""
    subject = assessment.subject
    sections: list[Section] = []
    if risk := assessment.risk:
        first, *others = risk_sections(risk, subject)
        sections += [first.led_by(*risk_headline(risk, subject)), *others]
    if policy := assessment.policy:
        first, *others = policy_sections(policy, subject)
        sections += [first.led_by(*policy_headline(policy, subject)), *others]
    evidence: list[Section] = []
    if density := assessment.density:
        first, *others = density_sections(density, subject)
        evidence += [first.led_by(*density_headline(density, subject)[1:2]), *others]
    if assessment.sensitivity:
        evidence += sensitivity_sections(assessment.sensitivity, subject)
    sections += [replace(each, folded=True) for each in evidence]
    subtitle = "Assessment without a state-space fit. Ranges are 95% intervals."
    page = Page(subject.title, subtitle, _answer(assessment), sections)
    return page.with_pictures("density_stability", "risk_forecast")


def _answer(assessment: UnfittedAssessment) -> Answer:
    subject = assessment.subject
    advice = advice_headline(assessment.advice, subject)
    if not assessment.advice.last_catch:
        advice = replace(advice, text=assessment.advice.rule)
    missing = (f"{topic.capitalize()}: {reason}" for topic, reason in assessment.left_out.items())
    return [
        *(doubt_notes(subject.observed) if subject.observed else []),
        *_status(assessment),
        *([risk_summary(assessment.risk, subject)] if assessment.risk else []),
        advice,
        *basis_notes(subject, "assess"),
        *map(Note, missing),
        *warnings_note(assessment.warnings),
    ]


def _status(assessment: UnfittedAssessment) -> list[Headline]:
    state, points = assessment.status.status, assessment.status.reference_points
    if state is None or points is None:
        return []
    when = f"Entering {year(state.year)}" if state.year else "At the start"
    msy = amount(estimate(points["msy"]), assessment.subject.units.mass)
    text = f"{when}, F/Fmsy is {estimate(state.f_over_fmsy, 2)}; MSY is {msy} a year."
    return [Headline("Status", f"B/Bmsy is {estimate(state.b_over_bmsy, 2)}", text)]
