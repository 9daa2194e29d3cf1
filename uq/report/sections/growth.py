"""The page of a herd's growth. `unit` is that of size, or empty."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from uq.report.figures import growth as figures
from uq.report.formats import amount, estimate, fixed, number, percent, with_unit
from uq.report.page import Block, Note, Plot, Section, Table
from uq.study.findings import Interval
from uq.study.growth import HerdGrowth, Selling, Weighing

_MEANINGS = {
    "r": "r, rate of approach to maturity (per year)",
    "K": "K, size at maturity",
    "sigma": "σ, environmental noise (h per √year)",
    "r_after": "r after the change (per year)",
    "exponent": "c, exponent",
    "spread": "Spread of h(K) between animals",
    "change_age": "Age of the change (years)",
}
_INTERVAL = "95% interval from", "to"


def growth_headline(found: HerdGrowth, unit: str) -> list[str | Note]:
    """The best curve, its parameters, and what follows for the animal."""
    ranking = found.comparison
    fitted = f"{found.transitions:,} steps between weighings"
    if len(ranking) == 1:
        choice = f"The curve ({found.curve}) was fitted to {fitted}."
    else:
        second = ranking.iloc[1]
        choice = (
            f"Of {len(ranking)} curves fitted to {fitted}, the best is {found.curve}; next is "
            f"{second['curve']}, behind by {second['delta_aic']:,.1f} in AIC."
        )
    K, r = (_with_interval(found.parameters[name]) for name in ("K", "r"))
    until = " in the first phase" if "r_after" in found.parameters else ""
    last = found.prediction.iloc[-1]
    size = Interval(last["median"], last["q025"], last["q975"])
    sentences = [
        f"{choice} The size at maturity is {amount(K, unit)}, approached at a rate of {r} "
        f"a year{until}. Ranges are 95% intervals.",
        f"{_who(found.animal, unit)} should have a size of "
        f"{amount(estimate(size), unit)} at age {number(last['age'])}."
        f"{_time_sentence(found, unit)}",
    ]
    if found.selling and found.selling.by_rule:
        sentences.append(_sale_sentences(found.selling.by_rule, unit))
    return [*sentences, *map(Note, found.notes)]


def growth_sections(found: HerdGrowth, unit: str) -> list[Section]:
    """The curves, their check and the prediction; and the sale, if prices were given."""
    result = [
        Section("Curves", _curves(found, unit)),
        Section("Check against the data", _check(found, unit)),
        Section("Prediction", _prediction(found, unit)),
    ]
    if found.selling and found.selling.by_rule:
        result.append(Section("When to sell", _sale(found.selling, unit)))
    return result


def _curves(found: HerdGrowth, unit: str) -> list[Block]:
    some = "A sample of the" if found.animals > figures.MOST_ANIMALS else "The"
    tenths = partial(fixed, spec=",.1f")
    blocks: list[Block] = [
        Plot(
            figures.herd_figure(found.weighings, found.curves, unit),
            f"{some} animals (grey), and each curve's median from the herd's median first "
            "weighing. The band holds 95% of such animals under the best curve.",
            "growth_curves",
        ),
        Table(
            found.comparison,
            "The likelihood is that of the sizes themselves, so AIC compares curves.",
            "growth_comparison",
            {
                "curve": "Curve",
                "r": "r (per year)",
                "K": with_unit("K", unit),
                "exponent": "Exponent",
                "log_likelihood": ("Log-likelihood", tenths),
                "delta_aic": ("AIC above the best", tenths),
                "weight": ("Akaike weight", percent),
            },
        ),
    ]
    caption = f"The best curve's estimates, with h(x) = {_transform(found.exponent)}."
    columns = {"estimate": "Estimate", **dict(zip(("lower", "upper"), _INTERVAL, strict=True))}
    blocks.append(_parameters(found.estimates, "growth_parameters", caption, columns))
    if found.posterior:
        caption = (
            f"Its posterior, from {number(found.posterior.effective_draws, 2)} effective draws."
        )
        columns = {"median": "Median", **dict(zip(("q025", "q975"), _INTERVAL, strict=True))}
        blocks.append(_parameters(found.posterior.table, "growth_posterior", caption, columns))
    return blocks


def _parameters(table: pd.DataFrame, name: str, caption: str, columns: Mapping[str, str]) -> Table:
    meaning = "Parameter", _MEANINGS.__getitem__
    return Table(table, caption, name, {"parameter": meaning, **columns})


def _check(found: HerdGrowth, unit: str) -> list[Block]:
    name = "growth_nonparametric"
    draw = partial(figures.coefficient_figure, found.nonparametric, unit=unit)
    return [
        "The kernel estimates assume no curve; h is the transform of size that is given above. "
        "Where the dashed line leaves the band of two standard errors over a long stretch, the "
        "fitted curve misses something.",
        Plot(draw("drift"), "The mean growth of h(size) between weighings.", name),
        Plot(draw("diffusion"), "The variance of that growth.", name),
    ]


def _prediction(found: HerdGrowth, unit: str) -> list[Block]:
    weighings = found.weighings
    record = weighings[weighings["animal"] == found.animal.name]
    blocks: list[Block] = [
        "Predictions include the uncertainty of the parameters."
        if found.posterior
        else "Predictions take the estimates as exact; --bayes adds their uncertainty.",
        Plot(
            figures.prediction_figure(found.prediction, record, unit),
            f"{_who(found.animal, unit).rstrip(',')}: its median size and 95% interval.",
            "growth_prediction",
        ),
    ]
    if found.arrival:
        caption = f"The time until it first reaches {_size(found.arrival.years.target, unit)}."
        figure = figures.time_to_size_figure(found.arrival.curve)
        blocks.append(Plot(figure, caption, "growth_time_to_size"))
    return blocks


def _sale(found: Selling, unit: str) -> list[Block]:
    columns = {
        "rule": "Sell by",
        "age": "Age (years)",
        "size": with_unit("Size", unit),
        "profit": "Expected profit",
    }
    return [
        Plot(
            figures.sale_figure(found.profits, unit),
            "The expected profit of each rule. Dots mark the best.",
            "growth_profits",
        ),
        Table(
            found.table,
            "Selling by age, the size is an expected value; selling by size, the age is.",
            "growth_sale",
            columns,
        ),
    ]


def _sale_sentences(sale: Mapping[str, Any], unit: str) -> str:
    parts = []
    if rule := sale.get("age"):
        parts.append(
            f"The best selling age is {number(rule['age'])} years, for an expected profit of "
            f"{number(rule['profit'])}."
        )
    if rule := sale.get("size"):
        parts.append(
            f"Selling on reaching the best size, {_size(rule['size'], unit)}, is expected to earn "
            f"{number(rule['profit'])}, at a mean age of {number(rule['age'])}."
        )
    return " ".join(parts)


def _time_sentence(found: HerdGrowth, unit: str) -> str:
    if found.arrival is None:
        return ""
    time = found.arrival.years
    return f" It should first reach {_size(time.target, unit)} in {estimate(time)} years."


def _who(animal: Weighing, unit: str) -> str:
    state = f"{_size(animal.size, unit)} at age {number(animal.age)}"
    if animal.name is None:
        return f"An animal of {state}"
    return f"Animal {animal.name}, last weighed at {state},"


def _size(size: float, unit: str) -> str:
    return f"{number(size)} {unit}" if unit else f"size {number(size)}"


def _with_interval(row: Mapping[str, float]) -> str:
    return estimate(Interval(row["estimate"], row["lower"], row["upper"]))


def _transform(exponent: float) -> str:
    named = {0.0: "ln x", 1.0: "x", -1.0: "−1/x"}
    return named.get(exponent, f"{'−' * (exponent < 0)}x^{number(exponent)}")
