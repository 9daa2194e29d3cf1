"""The ICES catch advice and the table of catch options, in words and blocks."""

import math
from typing import Any

from uq.report.formats import fixed, listing, number, percent, with_unit, year
from uq.report.page import Block, Details, Table
from uq.report.policy_words import PolicyWords
from uq.study.advice.acceptance import accept
from uq.study.policy.results import (
    CatchOptions,
    IcesCatch,
)
from uq.study.subject.subject import Subject

_NOTABLE_RISE = 1.2


def catch_option_blocks(options: CatchOptions, subject: Subject, words: PolicyWords) -> list[Block]:
    """How the rule got its catch, and the other options."""
    table, ices = options.policy_catch_table, options.ices
    low, high = table["b_over_bmsy_q025"], table["b_over_bmsy_q975"]
    shown = table.assign(range=low.map("{:.2f}".format) + " to " + high.map("{:.2f}".format))
    columns: dict[str, Any] = {
        "scenario": "Scenario",
        "year": ("Year", year),
        "catch": with_unit("Catch", words.mass),
        "f": ("F", lambda F: number(F, 2)),
        "f_over_fmsy": ("F/Fmsy", lambda ratio: fixed(ratio, ".2f")),
        "b_over_bmsy": ("B/Bmsy at its end", "{:.2f}".format),
        "range": "95% interval",
        "p_below_limit": ("Below the limit", percent),
    }
    first_year = shown[shown["year"] == math.floor(ices.year)]
    caption, first_columns = f"Catch options for {_when(ices, subject)}, as medians.", dict(columns)
    del first_columns["year"]
    risks = set(map(percent, first_year["p_below_limit"]))
    if len(risks) == 1:
        del first_columns["p_below_limit"]
        caption += f" Under each, the chance of ending the year below the limit is {risks.pop()}."
    if subject.stock.draws:
        caption += " The Fmsy row fishes each draw at its own Fmsy, which no one catch can do."
    afresh = "The ICES rule and any safeguard are applied afresh each year."
    return [
        _rule_in_words(options, subject, words),
        Table(first_year, caption, "policy_catch_table", first_columns),
        Details(
            "The catch options year by year", [Table(shown, afresh, "policy_catch_table", columns)]
        ),
    ]


def _when(ices: IcesCatch, subject: Subject) -> str:
    return year(ices.year) if subject.stock.year else f"year {year(ices.year)}"


def ices_sentence(ices: IcesCatch, subject: Subject, words: PolicyWords) -> str:
    """The rule's catch beside the last one, and any cut in it."""
    catch = f"a catch of {words.of_mass(ices.catch)}" if ices.catch else "no catch"
    last = f", against a last catch of {words.of_mass(ices.last_catch)}" if ices.last_catch else ""
    rule = "The ICES rule" if ices.rule == "ices" else "The hockey stick, applied to each draw,"
    remarks = " The cap on change sets that figure." if ices.capped else ""
    if ices.last_catch and ices.catch > _NOTABLE_RISE * ices.last_catch:
        remarks += f" That is a rise of {ices.catch / ices.last_catch - 1:,.0%}."
    if ices.largest_catch and ices.catch > ices.largest_catch:
        remarks += f" It is above the largest catch on record, {words.of_mass(ices.largest_catch)}."
    if (cut := ices.safeguard) and (subject.fit is None or accept(subject.fit).ok):
        remarks += f" {cut.explain()}"
        if 0 < cut.catch < cut.rule_catch:
            remarks += f" That leaves {words.of_mass(cut.catch)}."
    return f"{rule} advises {catch} in {_when(ices, subject)}{last}.{remarks}"


def _rule_in_words(options: CatchOptions, subject: Subject, words: PolicyWords) -> str:
    settings, ices = subject.model.policy, options.ices
    sentences = [
        f"The MSY rule fishes at Fmsy, less in proportion below {settings.trigger:g} Bmsy, and not "
        f"at all below {settings.closure:g} Bmsy."
    ]
    if len(options.interim):
        basis = "the last F"
        if settings.interim_f is not None or not isinstance(settings.interim_catch, bool | None):
            basis = "the stated fishing"
        catches = listing([words.of_mass(catch) for catch in options.interim["catch"]])
        sentences.append(f"Until the advice starts it assumes {basis}, which takes {catches}.")
    if ices.rule == "per-draw":
        sentences.append("Each draw follows its own size and deterministic reference points.")
    else:
        sentences.append(
            f"B/Bmsy is {ices.b_over_bmsy:.2f} at the start of {_when(ices, subject)}, so F is set "
            f"to {ices.f_over_fmsy:.2f} of Fmsy. Both reference points are the stochastic ones of "
            "the long run."
        )
    capped = ", held to the cap on change" if ices.capped else ""
    sentences.append(
        f"The rule’s catch is the {settings.percentile:g}% quantile of what follows{capped}."
    )
    if ices.safeguard and ices.safeguard.catch and not ices.safeguard.capped:
        sentences.append(
            "The safeguard’s figure rests on the lowest draws, so another seed can move it by a "
            "tenth or more."
        )
    return " ".join(sentences)
