"""Each check's table judged in words: what was found, why it matters and what to try.

A fit meets some twenty tests, so each check shares one level among its own (Bonferroni), and a
customary limit that sound data often pass, such as Mohn's rho of 0.2, is not enough alone.
"""

from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd
from scipy import special

from uq.inference.causes import NOISES
from uq.inference.checks.peels import CONVERGED
from uq.inference.checks.residual_checks import LEAST_TESTED, PROCESS
from uq.inference.model.priors import rounded

PASSED, CAUTION, SKIPPED = "passed", "caution", "skipped"
LABELS = {"b_over_bmsy": "B/Bmsy", "f_over_fmsy": "F/Fmsy", "bmsy_over_k": "Bmsy/K", "size": "size"}
MOST_PARETO_K = 0.7
MOST_DISTANCE = 0.15

_LEVEL = 0.01
# The tests of bias and runs seldom use their share, so the residuals get a higher level.
_RESIDUAL_LEVEL = 0.025
_MOST_SHIFT = 3.0
_MOST_RHO = 0.2
_MOST_NAMED = 5
_FAULTS = {
    "bias": "are biased",
    "autocorrelation": "are autocorrelated",
    "runs": "come in long runs",
    "normality": "are not normal",
}


class Judgement(NamedTuple):
    """How a check ended, what it found and, for a caution, why that matters and what to try."""

    outcome: str
    finding: str
    advice: str = ""


def judge_prior_predictive(table: pd.DataFrame) -> Judgement:
    surviving = table["surviving"].iloc[0]
    advice = "The priors then fight the data. Check the units, and the priors on K, r and q."
    if table["p"].isna().all():
        found = "Fewer than 1% of the stocks that the priors allow could have yielded the catches."
        return Judgement(CAUTION, found, advice)
    typical = table.groupby("series", sort=False)["p"].median()
    if len(far := typical.index[typical < _LEVEL]):
        found = f"Most values of {listed(far)} lie outside 99% of what the priors predict."
        return Judgement(CAUTION, found, advice)
    found = f"The priors' 95% range holds {(table['p'] >= 0.05).mean():.0%} of the observations."
    if surviving < 0.995:
        found += f" Of their stocks, {surviving:.0%} could have yielded the catches."
    return Judgement(PASSED, found)


def judge_prior_update(table: pd.DataFrame, plausibility: pd.DataFrame) -> Judgement:
    if table.empty:
        return Judgement(SKIPPED, "No estimated parameter has a proper prior.")
    # A smooth series pulls the noise below its default prior, which does no harm.
    harmless = table["default_prior"] & table["parameter"].str.startswith(NOISES)
    idle, far = table[~table["informed"]], table[table["shift"].abs().gt(_MOST_SHIFT) & ~harmless]
    found = "The data inform every parameter."
    if len(idle):
        found = f"The data say little about {listed(idle['parameter'])}."
    if len(far):
        return Judgement(
            CAUTION,
            f"The data pull {listed(far['parameter'])} more than three standard deviations from "
            f"the prior. {found if len(idle) else ''}".strip(),
            "The estimate is then a compromise that neither supports. Check the units, and "
            "widen or move that prior.",
        )
    advises = plausibility["quantity"].eq("f_over_fmsy").any()
    if advises and (idle["parameter"].isin(["r", "K", "msy"]) & idle["default_prior"]).any():
        return Judgement(
            CAUTION,
            found,
            "MSY and the advice then rest on a default prior. Give one from what is known of the "
            "stock, such as a resilience class for r.",
        )
    return Judgement(PASSED, found)


def judge_posterior_predictive(table: pd.DataFrame) -> Judgement:
    if table.empty:
        return Judgement(SKIPPED, f"No series has {LEAST_TESTED} values.")
    odd = table[(table["p"] - 0.5).abs() > 0.5 - _LEVEL / len(table)]
    if odd.empty:
        return Judgement(PASSED, "Data simulated from the fit resemble the real data.")
    words = {"scatter": "scatter", "largest": "largest error", "trend": "trend in the errors"}
    faults = (f"the {words[row.statistic]} of {_named(row.series)}" for row in odd.itertuples())
    return Judgement(
        CAUTION,
        f"Data simulated from the fit do not reproduce {listed(faults)}.",
        "Intervals may then be too narrow or too wide. Free tau and sigma if they are held, or "
        "try errors='student' or another growth law.",
    )


def judge_residuals(tests: pd.DataFrame) -> Judgement:
    return _judge_tests(
        tests[tests["series"] != PROCESS],
        "residuals of {}",
        "The model misses a pattern in the data, so its intervals are probably too narrow. Look "
        "for a change in the survey and split the series there, try another growth law, or use "
        "errors='student' for outliers. Another assessment's output may simply be smoother than "
        "any real stock.",
    )


def judge_deviations(tests: pd.DataFrame) -> Judgement:
    return _judge_tests(
        tests[tests["series"] == PROCESS],
        "process deviations",
        "Forecasts take such surprises as independent and normal, so the risk may be understated. "
        "Try productivity='varying' if it is constant, another growth law or the recent years "
        "alone, and read the risk at a larger sigma too.",
    )


def _judge_tests(tests: pd.DataFrame, subject: str, advice: str) -> Judgement:
    made = tests.dropna()
    if made.empty:
        return Judgement(SKIPPED, f"The tests need {LEAST_TESTED} values in a series.")
    failed = made[made["p"] < _RESIDUAL_LEVEL / len(made)]
    found = [
        f"The {subject.format(name)} {listed(map(_FAULTS.__getitem__, rows['test']))} "
        f"({p_value(rows['p'].min())})."
        for name, rows in failed.groupby("series", sort=False)
    ] or [
        "No clear bias, autocorrelation, runs or departure from normality "
        f"(the least of {len(made)} tests has {p_value(made['p'].min())})."
    ]
    if len(short := tests["series"][tests["p"].isna()].unique()):
        found.append(f"Too short to test: {listed(short)}.")
    return _outcome(len(failed) > 0, " ".join(found), advice)


def judge_influence(table: pd.DataFrame) -> Judgement:
    table = table.dropna()
    if table.empty:
        return Judgement(SKIPPED, "No observation can be predicted from the others.")
    outlying = table[table["residual"].abs() > -special.ndtri(_LEVEL / 2 / len(table))]
    heavy = table[table["pareto_k"] > MOST_PARETO_K]
    found = [f"The other data contradict {_places(outlying)}."] if len(outlying) else []
    if len(heavy):
        found.append(f"The fit leans on {_places(heavy)} (Pareto k above {MOST_PARETO_K}).")
    # An estimate of k is rough, so one a little above the limit is named but raises no caution.
    return _outcome(
        len(outlying) > 0 or heavy["pareto_k"].max() > 1,
        " ".join(found) or "No observation is an outlier or has undue influence.",
        "One value may then steer the result. Check it, and refit without it to see "
        "what it changes; errors='student' gives such values less weight.",
    )


def judge_conflicts(table: pd.DataFrame) -> Judgement:
    if table.empty:
        return Judgement(SKIPPED, f"No two series overlap by {LEAST_TESTED} values.")
    apart = table[table["p"] < _LEVEL / len(table)].sort_values("p")
    if apart.empty:
        return Judgement(PASSED, "The series agree on the trend wherever they overlap.")
    pairs = (
        f"{row.series} {'gains on' if row.drift > 1 else 'falls behind'} {row.other} by a factor "
        f"of {max(row.drift, 1 / row.drift):.2g}"
        for row in apart.itertuples()
    )
    return Judgement(
        CAUTION,
        f"The series conflict: {listed(pairs)}.",
        "They cannot all follow the stock, and the fit sides with the smoother. Fit each alone, "
        "and carry the results as separate scenarios.",
    )


def judge_retrospective(table: pd.DataFrame, rho: pd.DataFrame) -> Judgement:
    status = table[table["peel"] > 0].groupby("peel")["status"].first()
    lost = status[status != CONVERGED]
    if len(lost) == len(status):
        return Judgement(SKIPPED, f"No peel gave a converged fit. The first: {lost.iloc[0]}")
    rho = rho.dropna()
    large = rho["rho"].abs() > _MOST_RHO
    clear = bool((large & (rho["shift"].abs() > 1)).any())
    values = (f"{row.rho:+.2f} for {LABELS[row.quantity]}" for row in rho.itertuples())
    found = f"Mohn's rho is {listed(values)}, over {len(status) - len(lost)} peels."
    if large.any():
        side = "and beyond" if clear else "but within"
        found += f" That is past the usual limit of {_MOST_RHO}, {side} the peels' own uncertainty."
    if len(lost):
        found += f" Left out for want of a converged fit: peel {listed(map(str, lost.index))}."
    return _outcome(
        clear,
        found,
        "Each new year has revised the status the same way, and the next may too. Look for a "
        "change in catchability, productivity or the reporting of catches.",
    )


def judge_hindcast(skill: pd.DataFrame) -> Judgement:
    if skill.empty:
        return Judgement(SKIPPED, "No converged peel has an observation to predict.")
    worse = skill["mase"] > 1
    poor = skill["series"][worse & (skill["p"] < _LEVEL / len(skill))]
    values = (f"{row.mase:.2f} for {row.series}" for row in skill.itertuples())
    found = f"MASE is {listed(values)}; below 1, the model beats a forecast of no change."
    if len(poor):
        found += f" The hindcasts of {listed(poor)} also miss their own intervals."
    elif worse.any():
        found += " The errors are no larger than the model expects."
    return _outcome(
        len(poor) > 0,
        found,
        "Short-term forecasts are then not to be relied on. Look for a recent change in the "
        "stock or the survey.",
    )


def judge_peak(table: pd.DataFrame) -> Judgement:
    peak = table.iloc[0]
    return _outcome(
        not peak["ok"],
        f"Bmsy/K is {peak['median']:.2f}, {'within' if peak['ok'] else 'outside'} 0.1 to 0.9.",
        "So skewed a production curve gives doubtful reference points. Give the shape a firmer "
        "prior, or use logistic growth.",
    )


def judge_precision(table: pd.DataFrame) -> Judgement:
    ratios = table[table["quantity"] != "bmsy_over_k"]
    verb = "intervals span" if len(ratios) > 1 else "interval spans"
    spans = (
        f"{rounded(row.q975 / row.q025) if row.q025 else 'infinity'} for {LABELS[row.quantity]}"
        for row in ratios[ratios["q975"] > 0].itertuples()
    )
    return _outcome(
        not ratios["ok"].all(),
        f"The 95% {verb} a factor of {listed(spans)}; ten is the limit.",
        "The status, and any advice from it, is then rough. Add an index or earlier years, or "
        "give firmer priors on r and depletion.",
    )


def judge_restart(table: pd.DataFrame) -> Judgement:
    moved = table["quantity"][table["distance"] > MOST_DISTANCE]
    if moved.empty:
        return Judgement(PASSED, "A second fit from other starting points gave the same posterior.")
    if not table["converged"].all():
        return Judgement(SKIPPED, "The second, shorter fit did not converge.")
    names = (LABELS.get(name, name) for name in moved)
    return Judgement(
        CAUTION,
        f"A second fit from other starting points disagrees about {listed(names)}.",
        "The posterior may have several modes. Raise min_ess, and give r and K firmer priors.",
    )


def _outcome(caution: bool, finding: str, advice: str) -> Judgement:
    return Judgement(CAUTION, finding, advice) if caution else Judgement(PASSED, finding)


def p_value(p: float) -> str:
    """A p-value inside a sentence."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def _named(series: str) -> str:
    return "the process" if series == PROCESS else series


def _places(rows: pd.DataFrame) -> str:
    return listed(f"{row.series} in {round(row.year, 3):.7g}" for row in rows.itertuples())


def listed(items: Iterable[str]) -> str:
    """Some names inside a sentence. A long list is cut short."""
    names = list(items)
    if len(names) > _MOST_NAMED + 1:
        names[_MOST_NAMED:] = [f"{len(names) - _MOST_NAMED} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
