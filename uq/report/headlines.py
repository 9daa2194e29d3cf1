"""The status and the advice as a manager reads them. Nothing here loads matplotlib."""

from uq.report.formats import amount, estimate, fixed, number, percent, year
from uq.report.page import Headline, Tone
from uq.study.advice.acceptance import Acceptance
from uq.study.advice.headline import HeadlineAdvice
from uq.study.findings import Interval
from uq.study.status import KeyFigures, Run
from uq.study.subject.subject import Subject
from uq.study.viability.analysis import Trend

_SURE, _PROBABLE = 0.975, 0.7
_SURE_FALL, _LIKELY_FALL = 0.95, 0.75


def status_headline(found: KeyFigures, acceptance: Acceptance, subject: Subject) -> Headline:
    """The state of the stock or, from a fit that is not accepted, why there is none to give."""
    if not acceptance.ok:
        return Headline("Status", "Not known", acceptance.explain(), "caution")
    state = found.status
    size = _side(state.p_overfished, "below", "above")
    pressure = _side(state.p_overfishing, "above", "below")
    worries = (state.p_overfished > 0.5) + (state.p_overfishing > 0.5)
    return Headline(
        "Status",
        f"The stock is {size} Bmsy, and fishing is {pressure} Fmsy",
        status_sentence(found, subject),
        "bad" if worries == 2 else "caution" if worries else "good",
    )


def status_sentence(found: KeyFigures, subject: Subject) -> str:
    """The two ratios and MSY, and the run of years that the stock is in."""
    state, msy = found.status, amount(estimate(found.reference_points.msy), subject.units.mass)
    long_run = "MSY" if found.productivity is None else "the long-run MSY"
    if found.reference_points.deterministic_msy:
        long_run = "the stochastic MSY"
    return (
        f"Entering {year(state.year)}, B/Bmsy is {estimate(state.b_over_bmsy, 2)} and F/Fmsy is "
        f"{estimate(state.f_over_fmsy, 2)}; {long_run} is {msy} a year.{_run(found.productivity)}"
    )


def _run(run: Run | None) -> str:
    if run is None:
        return ""
    certainty = max(run.p_good, 1 - run.p_good)
    if certainty < _PROBABLE:
        return " Growth is in neither a clearly good nor a clearly bad run of years."
    hedge = "" if certainty >= _SURE else "probably "
    return f" Growth is {hedge}in a {'good' if run.p_good > 0.5 else 'bad'} run of years."


def trend_headline(trend: Trend, size: Interval, now: float) -> Headline:
    """The mean change a year, or a day for less than a year of data, and how sure a fall is."""
    period, years = ("day", 1 / 365.25) if trend.years < 1 else ("year", 1.0)
    changes = ((1 + each / 100) ** years - 1 for each in vars(trend.percent_a_year).values())
    median, low, high = (f"{fixed(100 * each, '+.1f')}%" for each in changes)
    text = (
        f"From {year(trend.first_year)} to {year(trend.last_year)} the range is {low} to {high}, "
        f"and the probability of a fall is {percent(trend.p_decline)}. Entering "
        f"{year(now)} the size is {estimate(size)}."
    )
    tone: Tone = (
        "bad"
        if trend.p_decline > _SURE_FALL
        else "caution"
        if trend.p_decline > _LIKELY_FALL
        else "neutral"
    )
    return Headline("Trend", f"{median} a {period}", text, tone)


def advice_headline(advice: HeadlineAdvice, subject: Subject) -> Headline:
    """The advised catch beside the last one."""
    unit, when = subject.units.mass, year(advice.year)
    if advice.catch is None:
        value = f"None can be given for {when}"
    else:
        value = f"{amount(number(advice.catch), unit) if advice.catch else 'No catch'} in {when}"
    text = f"{_against_the_past(advice, unit)} {advice.rule}"
    if (cut := advice.safeguard) and cut.catch < cut.rule_catch:
        text += f" Uncut, it is {number(cut.rule_catch)}."
    plain = advice.basis == "msy-rule" and not advice.is_large_rise and not (cut and cut.capped)
    return Headline("Catch advice", value, text, "neutral" if plain else "caution")


def _against_the_past(advice: HeadlineAdvice, unit: str) -> str:
    last, change = amount(number(advice.last_catch), unit), advice.change
    if not advice.catch or change is None or abs(change) < 0.005:
        return f"The last catch was {last}."
    if not advice.is_large_rise:
        size = f"That is {abs(change):.0%} {'more' if change > 0 else 'less'} than"
    else:
        size = f"That is a rise of {change:,.0%} on"
    record = f", and above the record of {number(advice.record_catch)}"
    return f"{size} the last catch, {last}{record * (advice.catch > advice.record_catch)}."


def _side(probability: float, if_likely: str, if_unlikely: str) -> str:
    side = if_likely if probability > 0.5 else if_unlikely
    certainty = max(probability, 1 - probability)
    return side if certainty >= _SURE else f"probably {side}" if certainty >= _PROBABLE else "near"
