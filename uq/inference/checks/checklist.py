"""SPiCT's seven points for accepting an assessment (Mildenberger, Kokkalis and Berg, 2021).

They are judged at SPiCT's own levels, which sound data often fail: each test of the residuals is
made at 5%, however many there are. So the list is shown beside the checks, and raises no caution.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import stats

from uq.inference.causes import implausible_noise
from uq.inference.checks import outcomes as words
from uq.inference.checks.outcomes import CAUTION, LABELS, PASSED, SKIPPED, Judgement
from uq.inference.checks.residual_checks import LEAST_TESTED
from uq.inference.fitting import Fit
from uq.numerics.arrays import Array

FAILED = "failed"
_LEVEL = 0.05
_LAGS = 4
_MOST_RHO = 0.2


def spict_checklist(fit: Fit, tables: Mapping[str, pd.DataFrame], excuse: str) -> pd.DataFrame:
    """criterion, outcome and finding, from the checks' `tables`. `excuse` is for an absent one."""
    skipped, noise = Judgement(SKIPPED, excuse), implausible_noise(fit.model, fit.posterior)
    points = {
        "convergence": _point(fit.verdict.problems[:1], "The sampler converged."),
        "finite variances": _point([noise] if noise else [], "The noise is finite and believable."),
        "residuals": _residuals(tables["residuals"]),
        "retrospective": _retrospective(tables["mohns_rho"]) if "mohns_rho" in tables else skipped,
        "production curve": words.judge_peak(tables["plausibility"]),
        "uncertainty": words.judge_precision(tables["plausibility"]),
        "starting values": words.judge_restart(tables["restart"])
        if "restart" in tables
        else skipped,
    }
    rows = [(name, each.outcome, each.finding) for name, each in points.items()]
    table = pd.DataFrame(rows, columns=["criterion", "outcome", "finding"])
    return table.replace({"outcome": {CAUTION: FAILED}})


def ljung_box(sample: Array) -> float:
    """The p-value of the first four autocorrelations, on three degrees of freedom as in SPiCT."""
    count, centred, lags = len(sample), sample - sample.mean(), np.arange(1, _LAGS + 1)
    correlations = np.correlate(centred, centred, "full")[count - 1 + lags] / (centred @ centred)
    statistic = count * (count + 2) * np.sum(correlations**2 / (count - lags))
    return float(stats.chi2.sf(statistic, _LAGS - 1))


def _residuals(table: pd.DataFrame) -> Judgement:
    tests = {
        "bias": lambda sample: stats.ttest_1samp(sample, 0).pvalue,
        "autocorrelation": ljung_box,
        "normality": lambda sample: stats.shapiro(sample).pvalue,
    }
    found = {
        f"{test} of {name}": run(sample.to_numpy())
        for name, sample in table.groupby("series", sort=False)["residual"]
        if len(sample) >= LEAST_TESTED and np.ptp(sample)
        for test, run in tests.items()
    }
    if not found:
        return Judgement(SKIPPED, f"The tests need {LEAST_TESTED} values in a series.")
    failed = [f"{name} ({words.p_value(p)})" for name, p in found.items() if p <= _LEVEL]
    return _point(
        [f"These tests fail at 5%: {words.listed(failed)}."] if failed else [],
        f"All {len(found)} tests pass at 5%; the least has {words.p_value(min(found.values()))}.",
    )


def _retrospective(rho: pd.DataFrame) -> Judgement:
    rho = rho.dropna()
    if rho.empty:
        return Judgement(SKIPPED, "No peel gave a converged fit.")
    values = words.listed(f"{row.rho:+.2f} for {LABELS[row.quantity]}" for row in rho.itertuples())
    outcome = FAILED if (rho["rho"].abs() > _MOST_RHO).any() else PASSED
    return Judgement(outcome, f"Mohn's rho is {values}; the limit is {_MOST_RHO} either way.")


def _point(faults: list[str], otherwise: str) -> Judgement:
    return Judgement(FAILED, faults[0]) if faults else Judgement(PASSED, otherwise)
