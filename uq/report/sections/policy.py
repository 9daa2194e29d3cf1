"""The page of harvest advice and of the optimal policies."""

import math
from typing import Any

import pandas as pd

from uq.report.cautions import note_blocks
from uq.report.figures import policy as figures
from uq.report.formats import fixed, number, percent, with_unit
from uq.report.page import Block, Details, Note, Plot, Section, Table
from uq.report.policy_words import PolicyWords
from uq.report.sections.catch_options import catch_option_blocks, ices_sentence
from uq.study.advice.headline import advise_subject
from uq.study.advice.unfitted import advise_unfitted
from uq.study.policy.results import (
    PolicyComparison,
    PolicyResult,
    RuleAdvice,
)
from uq.study.subject.subject import Subject

_STATUS = {
    "interior": "",
    "unprofitable": " No effort pays for itself.",
    "extinction limit": " That effort is at the very edge of extinction, and leaves no margin.",
    "doomed": " The stock dies out in the long run even unfished.",
}
_FAMILY = "Rule", figures.FAMILY_NAMES.__getitem__


def policy_headline(result: PolicyResult, subject: Subject) -> list[str | Note]:
    """Next year's catch, the best safe rule, and what a constant effort gives up."""
    words, advice, ices = PolicyWords.of(subject), result.search.advice, result.options.ices
    sentences = [
        ices_sentence(ices, subject, words),
        *_rule_sentences(result.search, subject, words),
    ]
    if result.comparison is not None:
        given = "At the median parameters and with" if subject.stock.draws else "With"
        optimal = _optimal_sentences(result.comparison, advice.horizon, words)
        sentences.append(f"{given} no limit on risk, {optimal}")
    return sentences


def policy_answer(result: PolicyResult, subject: Subject) -> list[str | Note]:
    """The first screen of `uq policy`, which says where an assessment would advise otherwise."""
    first, *rest = policy_headline(result, subject)
    ices, fit = result.options.ices, subject.fit
    if subject.calibration is None and not (fit and fit.series.is_harvested):
        return [first, *rest]
    advice = (advise_subject if subject.calibration is None else advise_unfitted)(subject, ices)
    if advice.catch == (ices.safeguard or ices).catch:
        return [first, *rest]
    catch = "nothing" if advice.catch is None else PolicyWords.of(subject).of_mass(advice.catch)
    return [first, Note(f"In place of that, `uq assess` advises {catch}. {advice.rule}"), *rest]


def policy_sections(result: PolicyResult, subject: Subject) -> list[Section]:
    words = PolicyWords.of(subject)
    advice = [
        *catch_option_blocks(result.options, subject, words),
        *_rules(result.search, subject, words),
        *note_blocks(result),
    ]
    sections, comparison = [Section("Harvest advice", advice)], result.comparison
    if comparison is not None:
        sections.append(Section("Optimal policies", _comparison(comparison, subject, words)))
        if comparison.policy_scenarios is not None:
            sections.append(Section("Scenarios", [_scenarios(comparison.policy_scenarios, words)]))
    return sections


def _rule_sentences(search: RuleAdvice, subject: Subject, words: PolicyWords) -> list[str | Note]:
    advice, sentences = search.fallback or search.advice, list[str | Note]()
    digits = 3 if search.fallback is None else 2
    limit = f"the annual risk within {100 * advice.max_risk:.{digits}g}%"
    if search.fallback is not None:
        stated = 100 * search.advice.max_risk
        sentences.append(
            Note(
                f"No rule keeps the annual risk within {stated:.3g}%: even with no fishing, runs "
                f"of bad years make it {percent(search.natural_risk)} in the long run. The rules "
                f"here may add {stated:.3g} points to that."
            )
        )
    if (best := advice.best) is None:
        time = advice.rebuilding_time
        wait = f"takes {time:g} years" if math.isfinite(time) else "takes more than a century"
        rebuilding = f"No rule keeps {limit}; with no fishing, rebuilding to that point {wait}."
        return [*sentences, Note(rebuilding, "bad")]
    kind, later = "rule", ""
    if subject.model.policy.sustainable:
        kind, later = (
            "sustainable rule",
            f", and {words.of_mass(best.long_run_catch)} in the long run",
        )
    merit = "best" if subject.money is None else "most profitable"
    return [
        *sentences,
        f"The {merit} {kind} that keeps {limit} is {words.of_rule(best)}. On average it yields "
        f"{words.of_mass(best.catch)} a year over {advice.horizon:g} years{later}.",
    ]


def _optimal_sentences(comparison: PolicyComparison, horizon: float, words: PolicyWords) -> str:
    best, optimal, change = comparison.sustainable, comparison.optimal, comparison.constant.change
    loss = "" if math.isnan(change) else f", and the constant effort {_more_or_less(change)}"
    return (
        f"the best in the long run is {words.of_effort(float(best.effort))}, "
        f"for a {words.gain.lower()} of {words.of_gain(float(best.profit))} a year."
        f"{_STATUS[str(best.status)]} "
        f"The optimal variable effort is worth {words.of_gain(optimal.discounted)} over "
        f"{horizon:g} years{loss}."
    )


def _more_or_less(change: float) -> str:
    return f"{abs(change):.1%} {'more' if change > 0 else 'less'}"


def _rules(search: RuleAdvice, subject: Subject, words: PolicyWords) -> list[Block]:
    advice, rules, name = search.advice, search.policy_advice, "policy_advice"
    if search.fallback is not None:
        advice, rules, name = search.fallback, search.policy_fallback, "policy_fallback"
    sustainable = subject.model.policy.sustainable
    over = " Both are averaged over the draws." if subject.stock.draws else ""
    blocks: list[Block] = [
        Plot(
            figures.frontier_figure(search.policy_frontier, advice.max_risk, words.gain_label),
            f"Expected {words.gain.lower()} over {advice.horizon:g} years against the annual "
            f"risk of being below the limit ({subject.model.levels.limit.in_words}), as each kind "
            f"of rule fishes harder.{over}",
            "policy_frontier",
        )
    ]
    if rules is None:
        risk = percent(advice.unfished_risk)
        return [*blocks, f"Even with no fishing, the risk in the worst year is {risk}."]
    shown = rules.assign(rule=[words.of_rule(rule) for rule in advice.rules])
    later = (
        {"long_run_catch": with_unit("Catch in the long run", words.mass)} if sustainable else {}
    )
    columns: dict[str, Any] = {
        "family": _FAMILY,
        "value": words.gain_label,
        **later,
        "risk": ("Worst annual risk", percent),
        "b_over_bmsy": ("Final B/Bmsy", "{:.2f}".format),
        "rule": "Setting",
    }
    caption = "The best safe rule of each kind."
    if sustainable:
        caption += (
            " None takes more than MSY from a stock at Bmsy, and each keeps the risk that fishing "
            "adds within the limit for a century."
        )
    if subject.stock.draws:
        caption += " B/Bmsy is the mean size over the mean Bmsy."
    blocks.append(Table(shown, caption, name, columns))
    if search.has_uncertainty_costs:
        blocks.append(_uncertainty(rules, name, words))
    return blocks


def _uncertainty(rules: pd.DataFrame, name: str, words: PolicyWords) -> Table:
    shown = rules.assign(
        naive=list(map(words.of_level, rules["family"], rules["median_level"])),
    )
    return Table(
        shown,
        "What the median parameters alone would advise, judged over all the draws; and the gain "
        "per year if the parameters were known before choosing, at the same overall risk.",
        name,
        {
            "family": _FAMILY,
            "naive": "From the medians",
            "median_value": words.gain_label,
            "median_risk": ("Worst annual risk", percent),
            "value_of_information": ("Value of perfect information", lambda gain: number(gain, 2)),
        },
    )


def _comparison(comparison: PolicyComparison, subject: Subject, words: PolicyWords) -> list[Block]:
    most = words.of_effort(comparison.max_effort)
    table, name = comparison.policy_comparison, "policy_comparison"
    known = "take the median parameters as exact, and " if subject.stock.draws else ""
    measures = {
        "discounted": "Discounted total",
        "undiscounted": "Undiscounted total",
        "discounted_per_year": "Discounted, a year",
        "undiscounted_per_year": "Undiscounted, a year",
    }
    shown = table.assign(**{each: _with_sd(table, each) for each in measures})
    columns: dict[str, Any] = {
        "policy": "Policy",
        "discounted": with_unit("Present value", words.gain_unit),
        "change": ("Against the optimum", _signed_percent),
        "closed": ("Time closed", "{:.0%}".format),
        "full": ("Time at full effort", "{:.0%}".format),
        "ever_below_limit": ("Ever below the limit", percent),
    }
    caption = f"{with_unit(words.gain, words.gain_unit)}, with its sd."
    labels = words.mass, words.effort_label
    unseen = ""
    if subject.stock.anomaly is not None:
        unseen = (
            " They see the size, and not the productivity. A held effort also remembers an earlier "
            "size, so it can earn slightly more than the freely varied one."
        )
    return [
        f"These policies {known}set no limit on risk.{unseen} Full effort means {most}.",
        Table(
            shown, "Each policy's value ± its standard deviation, and how it fishes.", name, columns
        ),
        Details(
            "All four measures", [Table(shown, caption, name, {"policy": "Policy"} | measures)]
        ),
        Plot(
            figures.map_figure(comparison.policy_map, *labels),
            "The optimal effort. Near the horizon it fishes the stock down: nothing later counts.",
            "policy_map",
        ),
        Plot(
            figures.paths_figure(comparison.policy_paths, *labels, words.gain_label),
            "Both policies under the same noise.",
            "policy_paths",
        ),
    ]


def _scenarios(table: pd.DataFrame, words: PolicyWords) -> Table:
    names = ("optimal_discounted", "constant_discounted")
    return Table(
        table.assign(**{name: _with_sd(table, name) for name in names}),
        f"{with_unit('Present values', words.gain_unit)}, with their sd. The CSV has all four "
        "measures.",
        "policy_scenarios",
        {
            "scenario": "Scenario",
            "changes": "Changes",
            "sustainable_effort": with_unit(
                f"Best constant {words.effort.replace('Effort', 'effort')}", words.effort_unit
            ),
            "optimal_discounted": "Optimal variable effort",
            "constant_discounted": "Constant effort",
            "change": ("Difference", _signed_percent),
        },
    )


def _with_sd(table: pd.DataFrame, name: str) -> list[str]:
    pairs = zip(table[name], table[f"{name}_sd"], strict=True)
    return [f"{number(mean)} ± {number(sd, 2)}" for mean, sd in pairs]


def _signed_percent(change: float) -> str:
    return fixed(change, "+z.1%").replace("+0.0", "0")
