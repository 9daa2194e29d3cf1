"""The page of a herd's growth. `unit` is that of size, or empty."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from uq.report.figures import growth as figures
from uq.report.formats import amount, estimate, fixed, number, percent, with_unit
from uq.report.page import Block, Note, Plot, Section, Table
from uq.study.findings import Findings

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


def growth_headline(findings: Findings, unit: str) -> list[str | Note]:
    """The best curve, its parameters, and what follows for the animal."""
    summary, ranking = findings.summary, findings.tables["growth_comparison"]
    fitted = f"{summary['transitions']:,} steps between weighings"
    if len(ranking) == 1:
        choice = f"The curve ({summary['curve']}) was fitted to {fitted}."
    else:
        second = ranking.iloc[1]
        choice = (
            f"Of {len(ranking)} curves fitted to {fitted}, the best is {summary['curve']}; next is "
            f"{second['curve']}, behind by {second['delta_aic']:,.1f} in AIC."
        )
    K, r = (_with_interval(summary["parameters"][name]) for name in ("K", "r"))
    until = " in the first phase" if "r_after" in summary["parameters"] else ""
    last = findings.tables["growth_prediction"].iloc[-1]
    sentences = [
        f"{choice} The size at maturity is {amount(K, unit)}, approached at a rate of {r} "
        f"a year{until}. Ranges are 95% intervals.",
        f"{_who(summary['animal'], unit)} should have a size of "
        f"{amount(estimate(last), unit)} at age {number(last['age'])}."
        f"{_time_sentence(summary, unit)}",
    ]
    if summary.get("sale"):
        sentences.append(_sale_sentences(summary["sale"], unit))
    return [*sentences, *map(Note, findings.notes)]


def growth_sections(findings: Findings, unit: str) -> list[Section]:
    """The curves, their check and the prediction; and the sale, if prices were given."""
    result = [
        Section("Curves", _curves(findings, unit)),
        Section("Check against the data", _check(findings, unit)),
        Section("Prediction", _prediction(findings, unit)),
    ]
    if findings.summary.get("sale"):
        result.append(Section("When to sell", _sale(findings, unit)))
    return result


def _curves(findings: Findings, unit: str) -> list[Block]:
    tables, summary = findings.tables, findings.summary
    some = "A sample of the" if summary["animals"] > figures.MOST_ANIMALS else "The"
    tenths = partial(fixed, spec=",.1f")
    blocks: list[Block] = [
        Plot(
            figures.herd_figure(tables["growth_weighings"], tables["growth_curves"], unit),
            f"{some} animals (grey), and each curve's median from the herd's median first "
            "weighing. The band holds 95% of such animals under the best curve.",
            "growth_curves",
        ),
        Table(
            tables["growth_comparison"],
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
    caption = f"The best curve's estimates, with h(x) = {_transform(summary['exponent'])}."
    columns = {"estimate": "Estimate", **dict(zip(("lower", "upper"), _INTERVAL, strict=True))}
    blocks.append(_parameters(findings, "growth_parameters", caption, columns))
    if "posterior" in summary:
        caption = f"Its posterior, from {number(summary['effective_draws'], 2)} effective draws."
        columns = {"median": "Median", **dict(zip(("q025", "q975"), _INTERVAL, strict=True))}
        blocks.append(_parameters(findings, "growth_posterior", caption, columns))
    return blocks


def _parameters(findings: Findings, name: str, caption: str, columns: Mapping[str, str]) -> Table:
    meaning = "Parameter", _MEANINGS.__getitem__
    return Table(findings.tables[name], caption, name, {"parameter": meaning, **columns})


def _check(findings: Findings, unit: str) -> list[Block]:
    name = "growth_nonparametric"
    draw = partial(figures.coefficient_figure, findings.tables[name], unit=unit)
    return [
        "The kernel estimates assume no curve; h is the transform of size that is given above. "
        "Where the dashed line leaves the band of two standard errors over a long stretch, the "
        "fitted curve misses something.",
        Plot(draw("drift"), "The mean growth of h(size) between weighings.", name),
        Plot(draw("diffusion"), "The variance of that growth.", name),
    ]


def _prediction(findings: Findings, unit: str) -> list[Block]:
    tables, summary = findings.tables, findings.summary
    weighings = tables["growth_weighings"]
    record = weighings[weighings["animal"] == summary["animal"]["name"]]
    blocks: list[Block] = [
        "Predictions include the uncertainty of the parameters."
        if "posterior" in summary
        else "Predictions take the estimates as exact; --bayes adds their uncertainty.",
        Plot(
            figures.prediction_figure(tables["growth_prediction"], record, unit),
            f"{_who(summary['animal'], unit).rstrip(',')}: its median size and 95% interval.",
            "growth_prediction",
        ),
    ]
    if "time_to_size" in summary:
        caption = (
            f"The time until it first reaches {_size(summary['time_to_size']['target'], unit)}."
        )
        figure = figures.time_to_size_figure(tables["growth_time_to_size"])
        blocks.append(Plot(figure, caption, "growth_time_to_size"))
    return blocks


def _sale(findings: Findings, unit: str) -> list[Block]:
    columns = {
        "rule": "Sell by",
        "age": "Age (years)",
        "size": with_unit("Size", unit),
        "profit": "Expected profit",
    }
    return [
        Plot(
            figures.sale_figure(findings.tables["growth_profits"], unit),
            "The expected profit of each rule. Dots mark the best.",
            "growth_profits",
        ),
        Table(
            findings.tables["growth_sale"],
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


def _time_sentence(summary: Mapping[str, Any], unit: str) -> str:
    if not (time := summary.get("time_to_size")):
        return ""
    return f" It should first reach {_size(time['target'], unit)} in {estimate(time)} years."


def _who(animal: Mapping[str, Any], unit: str) -> str:
    state = f"{_size(animal['size'], unit)} at age {number(animal['age'])}"
    if animal["name"] is None:
        return f"An animal of {state}"
    return f"Animal {animal['name']}, last weighed at {state},"


def _size(size: float, unit: str) -> str:
    return f"{number(size)} {unit}" if unit else f"size {number(size)}"


def _with_interval(row: Mapping[str, float]) -> str:
    return estimate({"median": row["estimate"], "q025": row["lower"], "q975": row["upper"]})


def _transform(exponent: float) -> str:
    named = {0.0: "ln x", 1.0: "x", -1.0: "−1/x"}
    return named.get(exponent, f"{'−' * (exponent < 0)}x^{number(exponent)}")
