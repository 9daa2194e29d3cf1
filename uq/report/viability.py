"""The viability report: the trend, the risk and the Red List first, and then the evidence."""

from dataclasses import replace

import numpy as np

from uq.inference import PooledFit
from uq.report.cautions import (
    data_notes,
    pool_notes,
    recovery_notes,
    unconverged_note,
    warnings_note,
)
from uq.report.formats import listing, number, percent, year
from uq.report.headlines import trend_headline
from uq.report.page import Answer, Headline, Note, Page, Tone
from uq.report.sections.checks import checks_headline, checks_sections
from uq.report.sections.viability import (
    CRITERIA,
    answer_sections,
    evidence_sections,
    level_in_words,
    method_section,
)
from uq.series import Series
from uq.series.remarks import runs
from uq.study.assessment import ViabilityAssessment
from uq.study.subject.subject import Subject
from uq.study.viability.analysis import Prospects, Trend, Viability
from uq.study.viability.red_list import CATEGORIES

_NOTABLE_RISK, _GRAVE_RISK = 0.1, 0.5
_WORTH_NAMING = 0.005
_FEW_ANIMALS = 1000
_SHORT_RECORD = 5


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
        unchecked = Note(f"The fit is unchecked. {assessment.left_out['checks']}")
        trust = [*recovery_notes(verdict), unchecked]
    else:
        trust = [*recovery_notes(verdict), *checks_headline(assessment.checks, subject)[:1]]
    return [
        *([] if verdict.ok else [unconverged_note(verdict)]),
        *data_notes(assessment.fit.series),
        *_short_record(found.prospects.trend),
        trend_headline(found.prospects.trend, found.prospects.size, found.prospects.year),
        _risk(found.prospects, subject),
        _red_list(found.prospects, subject),
        *([_take(found, subject)] if found.takes else []),
        assessment.fit.series.description,
        *_final_zeros(assessment.fit.series),
        *(trust if verdict.ok else []),
        *warnings_note(assessment.warnings),
    ]


def _short_record(trend: Trend) -> list[Note]:
    if trend.years >= _SHORT_RECORD:
        return []
    text = (
        f"The data span only {number(trend.years, 2)} years, far less than the horizons and the "
        "Red List’s periods. The risks and the categories rest mostly on the priors."
    )
    return [Note(text, "bad")]


def _final_zeros(series: Series) -> list[Note]:
    """Zeros at the end decide the answer, and are sometimes written for years with no census."""
    seen = np.array([each.values for each in series.observed])
    years = series.time[np.isfinite(seen).any(axis=0)]
    zeros = years[years > series.time[(seen > 0).any(axis=0)][-1]]
    if not zeros.size:
        return []
    text = f"Nothing was found in {runs(zeros)}, and those zeros were taken as data."
    return [Note(f"{text} If nobody looked, leave the cells empty.")]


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


def _red_list(found: Prospects, subject: Subject) -> Headline:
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
        if subject.is_counted and found.size.median < _FEW_ANIMALS:
            sentences.append(f"Criterion D, for under {_FEW_ANIMALS:,} adults, may still apply.")
        if found.criterion_e != gravest:
            met_on_average = f"The risk, averaged over the draws, meets {found.criterion_e}."
            text = " ".join([met_on_average, *sentences])
            return Headline("Red List", f"Possibly {found.criterion_e} (E)", text, "caution")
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
