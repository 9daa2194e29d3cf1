"""The viability report: the trend, the risk and the Red List first, and then the evidence."""

from dataclasses import replace

from uq.inference import PooledFit
from uq.inference.rebound import RECOVERY
from uq.report.cautions import data_notes, pool_notes, unconverged_note, warnings_note
from uq.report.formats import estimate, fixed, listing, number, percent, year
from uq.report.page import Answer, Headline, Note, Page, Tone
from uq.report.sections.checks import checks_headline, checks_sections
from uq.report.sections.viability import (
    CRITERIA,
    answer_sections,
    evidence_sections,
    level_in_words,
    method_section,
)
from uq.study.assessment import ViabilityAssessment
from uq.study.subject.subject import Subject
from uq.study.viability.analysis import Prospects, Viability
from uq.study.viability.red_list import CATEGORIES

_SURE, _LIKELY = 0.95, 0.75
_NOTABLE_RISK, _GRAVE_RISK = 0.1, 0.5
_WORTH_NAMING = 0.005


def viability_page(assessment: ViabilityAssessment) -> Page:
    subject, found, checks = assessment.subject, assessment.viability, assessment.checks
    trend = found.prospects.trend
    subtitle = (
        f"Population viability, from the data of {year(trend.first_year)} to "
        f"{year(trend.last_year)}. Ranges are 95% intervals."
    )
    evidence = [
        *evidence_sections(found, subject),
        *(checks_sections(checks, subject) if checks else ()),
        method_section(found, subject),
    ]
    sections = [*answer_sections(found, subject), *(replace(s, folded=True) for s in evidence)]
    page = Page(subject.title, subtitle, _first_screen(assessment), sections)
    return page.with_pictures("viability_forecast", "viability_red_list")


def _first_screen(assessment: ViabilityAssessment) -> Answer:
    subject, found, verdict = assessment.subject, assessment.viability, assessment.verdict
    if isinstance(assessment.fit, PooledFit):
        trust: Answer = pool_notes(assessment.fit)
    elif assessment.checks is None:
        trust = [Note(f"The fit is unchecked. {assessment.left_out['checks']}")]
    else:
        trust = checks_headline(assessment.checks, subject)[:1]
    recovery = [Note(text) for text in verdict.cautions if RECOVERY in text]
    return [
        *([] if verdict.ok else [unconverged_note(verdict)]),
        *data_notes(assessment.fit.series),
        trend_headline(found.prospects),
        _risk(found.prospects, subject),
        _red_list(found.prospects),
        *([_take(found, subject)] if found.takes else []),
        assessment.fit.series.description,
        *recovery,
        *(trust if verdict.ok else []),
        *warnings_note(assessment.warnings),
    ]


def trend_headline(found: Prospects) -> Headline:
    """The mean change a year, and how sure a fall is."""
    trend, change = found.trend, found.trend.percent_a_year
    median, low, high = (f"{fixed(each, '+.1f')}%" for each in vars(change).values())
    text = (
        f"From {year(trend.first_year)} to {year(trend.last_year)} the range is {low} to {high}, "
        f"and the probability of a fall is {percent(trend.p_decline)}. Entering "
        f"{year(found.year)} the size is {estimate(found.size)}."
    )
    tone: Tone = (
        "bad" if trend.p_decline > _SURE else "caution" if trend.p_decline > _LIKELY else "neutral"
    )
    return Headline("Trend", f"{median} a year", text, tone)


def _risk(found: Prospects, subject: Subject) -> Headline:
    level, longest = level_in_words(found, subject), found.risks[-1]
    if found.p_extinct_now > _GRAVE_RISK:
        text = (
            f"The probability that the population is at or below {level} now is "
            f"{percent(found.p_extinct_now)}. For the risk of a further fall, lower --extinction."
        )
        return Headline("Quasi-extinction", "Reached already", text, "bad")
    chances = [
        f"{percent(each.risk)} ({percent(each.q025)} to {percent(each.q975)}) "
        f"in {each.years:g} years"
        for each in found.risks
    ]
    text = f"The chance of ever falling to {level} is {listing(chances)}."
    tone: Tone = (
        "bad"
        if longest.risk > _GRAVE_RISK
        else "caution"
        if longest.risk > _NOTABLE_RISK
        else "neutral"
    )
    return Headline(
        "Quasi-extinction", f"{percent(longest.risk)} in {longest.years:g} years", text, tone
    )


def _red_list(found: Prospects) -> Headline:
    """The gravest category that is more likely than not to be met, and every probability."""
    shown = {name: found.red_list[name] for name in ("A2", "A3", "E")}
    met = {name: each.category for name, each in shown.items()}
    gravest = min(met.values(), key=list(CATEGORIES.values()).index)
    sentences = [
        f"{CRITERIA[name]}: "
        + ", ".join(f"{key} {percent(p)}" for key, p in each.chances.items() if p >= _WORTH_NAMING)
        + "."
        for name, each in shown.items()
    ]
    if found.generation_time is None:
        sentences.append("These assume a generation of up to 3 years: give --generation-time.")
    if gravest == CATEGORIES["not_threatened"]:
        return Headline("Red List", "Not threatened under A or E", " ".join(sentences))
    under = ", ".join(name for name in met if met[name] == gravest)
    return Headline("Red List", f"{gravest} ({under})", " ".join(sentences), "bad")


def _take(found: Viability, subject: Subject) -> Headline:
    takes = found.takes or []
    amounts = [
        f"{number(each.largest, 2) if each.largest else 'none'} over {each.years:g} years"
        for each in takes
    ]
    text = (
        f"The largest constant take a year that keeps the risk within {percent(found.max_risk)} is "
        f"{listing(amounts)}. The last take was {number(subject.fitted.current_catch)}."
    )
    if not takes[-1].largest:
        return Headline("Take", "None is safe", text, "bad")
    within = subject.fitted.current_catch <= takes[-1].largest
    value = f"Up to {number(takes[-1].largest, 2)} a year"
    return Headline("Take", value, text, "neutral" if within else "caution")
