"""The parts of a page that say what drives the answers."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from uq.report.figures import sensitivity as figures
from uq.report.formats import amount, fixed, listing, number, percent, with_unit
from uq.report.page import Block, Details, Note, Plot, Section, Table
from uq.report.sensitivity_words import heading_of, title_of, unit_of
from uq.study.sensitivity.results import Choice, Learning, OutputShares, Sensitivity, Shares
from uq.study.subject.subject import Subject

_MEANING = {
    "total": "The inputs are independent, so these are Sobol indices. An input's share alone is "
    "the variance that would go if it were known. Its share with its interactions is what would "
    "be left if all the others were known.",
    "shapley": "The parameters are correlated, so Sobol's formulas do not apply. A parameter's "
    "share alone is the variance that would go if it were known, and these overlap. Shapley "
    "effects divide the overlaps fairly, and sum to 100%.",
}
_SHARE_HEADINGS = {"first_order": "Alone", "total": "Total", "shapley": "Shapley"}
_ENOUGH = 0.7
_MOST_LEVERS = 3
_NO_SHARES = (
    "An elasticity is the per cent change in an output for one per cent more of an input. For "
    "shares of variance, give two or more inputs as distributions in the model file."
)
_two_digits = partial(number, digits=2)


def sensitivity_headline(found: Sensitivity, subject: Subject) -> list[str | Note]:
    """What drives the first output, and then what else the reader should know."""
    by_output = found.shares.by_output if found.shares else {}
    drivers = [_drivers(name, each) for name, each in by_output.items()]
    first = found.outputs[0]
    if reason := (found.undefined or {}).get(first):
        drivers[:1] = [" ".join([f"The {title_of(first)} {reason}.", *drivers[:1]])]
    if not drivers:
        elasticities = found.changes.elasticities if found.changes else {}
        levers = [_levers(name, each) for name, each in elasticities.items()]
        drivers = [*levers[:_MOST_LEVERS], _NO_SHARES]
    lines: list[str | Note] = [*drivers]
    if found.learning:
        lines.append(_best_to_learn(found.learning.choice, subject))
    return [*lines, *prior_notes(found)]


def _drivers(output: str, found: OutputShares) -> str:
    shares = found.shares
    ranked = sorted(shares, key=shares.__getitem__, reverse=True)
    leaders = ranked[: 1 if shares[ranked[0]] >= _ENOUGH else 2]
    named = [f"{title_of(name)} ({shares[name]:.0%})" for name in leaders]
    doubt = " These shares are rough; the report says why." if found.problems else ""
    return f"Uncertainty in {_the(output)} comes most from {listing(named)}.{doubt}"


def _levers(output: str, elasticities: Mapping[str, float]) -> str:
    output_name = _the(output.removeprefix("log_"))
    known = {name: each for name, each in elasticities.items() if np.isfinite(each)}
    if not known:
        return f"In the base case {output_name} is too small, or too large, to have elasticities."
    # Rounding lets the first of several equal levers win, not the solver's last digit.
    lever = max(known, key=lambda name: round(abs(known[name]), 2))
    if abs(known[lever]) < 1e-3:
        return f"No small change in one input moves {output_name}."
    return (
        f"The strongest lever on {output_name} is {title_of(lever)}, with an elasticity of "
        f"{_two_digits(known[lever])}."
    )


def _the(output: str) -> str:
    if output.startswith("log_"):
        return f"{_the(output.removeprefix('log_'))} (in logs)"
    return title_of(output) if output == "msy" or "_over_" in output else f"the {title_of(output)}"


def _best_to_learn(learning: Choice, subject: Subject) -> str:
    values, choice = learning.values, f"a constant {learning.decision}"
    best = max(values, key=values.__getitem__)
    if learning.expected <= 0:
        return f"On today's knowledge, no choice of {choice} pays."
    if values[best] < 0.001 * learning.expected:
        return f"No one input is worth measuring before choosing {choice}."
    return (
        f"Before choosing {choice}, {title_of(best)} is the most worth measuring: knowing it would "
        f"add {percent(values[best] / learning.expected)} to the expected {_utility(subject)}."
    )


def _utility(subject: Subject) -> str:
    return "profit" if subject.money else "yield"


def prior_notes(found: Sensitivity) -> list[Note]:
    """A caution where a prior, more than the data, decides a conclusion."""
    sensitive = found.priors.sensitive_to_priors if found.priors else {}
    if not sensitive:
        return []
    priors = list(dict.fromkeys(title_of(name) for names in sensitive.values() for name in names))
    return [
        Note(
            f"The {'priors' if len(priors) > 1 else 'prior'} on {listing(priors)} visibly "
            f"{'shape' if len(priors) > 1 else 'shapes'} {listing([*map(_the, sensitive)])}. "
            "Refit with others that you could defend."
        )
    ]


def sensitivity_sections(found: Sensitivity, subject: Subject) -> list[Section]:
    """A section for each study that was run."""
    sections = [] if found.undefined is None else [_uncertainty(found, found.undefined, subject)]
    if found.learning:
        sections.append(_learning(found.learning, subject))
    if found.changes or found.map is not None:
        sections.append(_what_if(found, subject))
    first, *rest = sections
    opening = _definitions(found, subject)
    return [Section(first.title, [opening, *first.blocks, *map(Note, found.notes)]), *rest]


def _definitions(found: Sensitivity, subject: Subject) -> str:
    outputs, levels = " ".join(found.outputs), subject.model.levels
    sentences = [f"The horizon is {found.horizon:g} years from the start."]
    for word, name, level in [
        ("limit_", "The risk", levels.limit),
        ("extinction_", "The extinction risk", levels.extinction),
    ]:
        if word in outputs:
            sentences.append(
                f"{name} is the chance of ever falling to {level.in_words} by then, under current "
                "fishing."
            )
    if len(sentences) > 1 and levels.limit.of and found.changes:
        sentences.append(f"The limit moves with {levels.limit.of} when an input is changed.")
    return " ".join(sentences)


def _uncertainty(found: Sensitivity, undefined: Mapping[str, str], subject: Subject) -> Section:
    blocks: list[Block] = [
        f"The shares of {_the(name)} are undefined: it {reason}."
        for name, reason in undefined.items()
    ]
    if shares := found.shares:
        thinned = f" They come from {shares.draws:,} draws." if subject.is_drawn else ""
        blocks += [_MEANING[shares.measure] + thinned, *_share_plots(shares, subject)]
        blocks += [
            Note(f"{heading_of(name)}: {problem}")
            for name, each in shares.by_output.items()
            for problem in each.problems
        ]
        blocks.append(Details("Every share", _share_tables(shares)))
    if found.priors:
        # On a page of its own, the headline has said this already.
        blocks += prior_notes(found) if found.brief else []
        blocks.append(_priors(found.priors.table))
    is_risk = "probability" in found.outputs[0]
    return Section(f"What drives the {'risk' if is_risk else 'uncertainty'}", blocks)


def _share_plots(shares: Shares, subject: Subject) -> list[Block]:
    data = "sensitivity_shares"
    plots: list[Block] = [
        Plot(
            figures.variance_shares(rows, name), f"What drives {_the(name)}, with error bars.", data
        )
        for name, rows in shares.table.groupby("output", sort=False)
    ]
    leader, output = shares.driver.columns
    caption = f"Each point is a draw: {_the(output)} against {title_of(leader)}."
    plots.insert(
        1, Plot(figures.driver(shares.driver, subject.units), caption, "sensitivity_driver")
    )
    if shares.over_time is not None:
        caption = "Each input's share alone, shaded up to its share with interactions."
        figure = figures.shares_over_time(shares.over_time)
        plots.append(Plot(figure, caption, "sensitivity_over_time"))
    return plots


def _share_tables(shares: Shares) -> list[Block]:
    share = "{:.1%}".format
    names: dict[str, Any] = {"output": ("Output", heading_of), "input": ("Input", title_of)}
    columns = dict(names)
    for name in ("first_order", shares.measure):
        columns |= {name: (_SHARE_HEADINGS[name], share), f"{name}_error": ("±", share)}
    caption = "Shares of the variance."
    blocks: list[Block] = [Table(shares.table, caption, "sensitivity_shares", columns)]
    if shares.pairs is not None:
        columns = names | {"other": ("With", title_of), "second_order": ("Share", share)}
        largest = shares.pairs.nlargest(10, "second_order")
        blocks.append(Table(largest, "The largest interactions.", "sensitivity_pairs", columns))
    return blocks


def _priors(table: pd.DataFrame) -> Details:
    columns: dict[str, Any] = {
        "quantity": ("Quantity", heading_of),
        "prior": ("Prior", title_of),
        "shift": ("Shift", partial(fixed, spec="+z.2f")),
        "prior_share": ("Share of precision", partial(fixed, spec="z.0%")),
        "sensitive": ("Sensitive", lambda sensitive: "yes" if sensitive else ""),
    }
    caption = (
        "The shift is the move, in posterior standard deviations, if a prior counted twice. "
        "The share is how much of the quantity's precision that prior supplies."
    )
    return Details(
        "Sensitivity to each prior", [Table(table, caption, "sensitivity_priors", columns)]
    )


def _learning(found: Learning, subject: Subject) -> Section:
    learning, units = found.choice, subject.units
    utility, decision = _utility(subject), learning.decision
    unit = unit_of("sustainable_profit" if subject.money else "msy", units)
    best = amount(number(learning.best), unit_of(decision, units))
    text = (
        f"Of the levels tried, the constant {decision} with the highest expected {utility} up to "
        f"the horizon is {best}, which gives {number(learning.expected)} {unit or 'a year'}. "
        f"Knowing every input first would add {_two_digits(learning.perfect)} to that. This "
        "choice puts no limit on risk and no value on the stock that is left, so it is not advice."
    )
    label = with_unit(f"Gain in expected {utility}", unit or "per year")
    figure = figures.value_of_learning(found.table, label)
    caption = "The gain from knowing one input exactly, with 95% bars. No survey is worth more."
    return Section("What is worth measuring", [text, Plot(figure, caption, "sensitivity_learning")])


def _what_if(found: Sensitivity, subject: Subject) -> Section:
    units = subject.units
    if subject.is_drawn and np.all(subject.stock.q == 1):
        units = units.model_copy(update={"effort": "F, per year"})
    blocks: list[Block] = []
    if found.undefined is not None:
        blocks.append(
            "Here the inputs stand at their medians and move as they are told, so neither their "
            "uncertainty nor their correlation plays a part."
        )
    if found.map is not None:
        across, up, output = found.map.columns
        figure = figures.two_input_map(
            found.map, found.changes.base if found.changes else None, units
        )
        caption = (
            f"{heading_of(output)} over {title_of(across)} and {title_of(up)}. "
            "The dot is the base case."
        )
        blocks.append(Plot(figure, caption, "sensitivity_map"))
    if found.changes:
        blocks += _changes(found.changes.table, subject)
    return Section("What if an input were different", blocks)


def _changes(table: pd.DataFrame, subject: Subject) -> list[Block]:
    data = "sensitivity_changes"
    blocks: list[Block] = [
        Plot(
            figures.tornado(rows, name, subject.units),
            f"{heading_of(name)} as one input at a time moves. The line is the base case.",
            data,
        )
        for name, rows in table.groupby("output", sort=False)
        if np.any(rows["swing"].between(1e-9 * ("probability" in name), np.inf, "neither"))
    ]
    wide = table.pivot_table("elasticity", "input", "output", sort=False, dropna=False)
    columns: dict[str, Any] = {"input": ("Input", title_of)}
    columns |= {name: (heading_of(name.removeprefix("log_")), _elasticity) for name in wide}
    caption = "Elasticities: the per cent change in each output for one per cent more of an input."
    if wide.isna().any(axis=None):
        caption += " A dash means that the output is too small, or too large, to have one."
    return [*blocks, Table(wide.reset_index(), caption, data, columns)]


def _elasticity(value: float) -> str:
    return _two_digits(round(value, 3))
