"""One-step-ahead residuals, process deviations, and tests of whether they are white noise.

A residual is the normal score of an observation in its prediction from the earlier ones, averaged
over the posterior of the parameters. Posterior means of the process deviations are smooth even
under a true model, but any one draw of them is white noise (Johnson, 2007), so each draw is tested
and the median p-value is given. That rejects a true model less often than p says.
"""

import numpy as np
import pandas as pd
from scipy import stats

from uq.inference.checks.draws import normal_score, thin
from uq.inference.checks.kalman import predict
from uq.inference.fitting import Fit
from uq.numerics.arrays import Array

PROCESS = "process"
LEAST_TESTED = 6
_DRAWS = 1000
_TESTED_DRAWS = 101


def residuals(fit: Fit) -> pd.DataFrame:
    """For each observation: series, year, value, and its `predicted` value and `residual`.

    Under a true model the residuals are about standard normal, and independent.
    """
    ahead, _ = predict(thin(fit, _DRAWS))
    return fit.observations[["series", "year", "value"]].assign(
        predicted=np.exp(fit.design.log_value - ahead.error.mean(axis=1)),
        residual=normal_score(ahead.cdf().mean(axis=1)),
    )


def process_deviations(fit: Fit) -> pd.DataFrame:
    """For each step: year, and the median, q025 and q975 of ln(size reached / size expected)."""
    deviations, _ = thin(fit, _DRAWS).deviations()
    median, low, high = np.quantile(deviations, [0.5, 0.025, 0.975], axis=1)
    return pd.DataFrame({"year": fit.times[:-1], "median": median, "q025": low, "q975": high})


def residual_tests(fit: Fit) -> pd.DataFrame:
    """Four tests of each series' residuals, and of the deviations, whose series is "process".

    The columns are series, test, count, statistic and p. The tests and their statistics are bias
    (the mean; Student's t), autocorrelation (at lag one; against its exact mean and sd),
    runs (their number; exact, against too few) and normality (Shapiro and Wilk's W).
    A series of fewer than six values has NaN.
    """
    return tests_of(residuals(fit), fit)


def tests_of(table: pd.DataFrame, fit: Fit) -> pd.DataFrame:
    """`residual_tests`, given the table of `residuals`."""
    groups = table.groupby("series", sort=False)["residual"]
    samples = {name: values.to_numpy()[:, None] for name, values in groups}
    samples[PROCESS] = np.divide(*thin(fit, _TESTED_DRAWS).deviations())
    rows = [
        (name, test, len(sample), *np.median(run(sample), axis=1))
        if len(sample) >= LEAST_TESTED and np.ptp(sample, axis=0).all()
        else (name, test, len(sample), np.nan, np.nan)
        for name, sample in samples.items()
        for test, run in _TESTS.items()
    ]
    return pd.DataFrame(rows, columns=["series", "test", "count", "statistic", "p"])


def _bias(sample: Array) -> tuple[Array, Array]:
    return sample.mean(axis=0), stats.ttest_1samp(sample, 0).pvalue


def _autocorrelation(sample: Array) -> tuple[Array, Array]:
    """Ljung and Box's test is not used: on twenty values it gives far too many tiny p-values."""
    count, centred = len(sample), sample - sample.mean(axis=0)
    correlation = (centred[1:] * centred[:-1]).sum(axis=0) / (centred**2).sum(axis=0)
    score = (count * correlation + 1) * np.sqrt(count - 1) / (count - 2)
    return correlation, 2 * stats.norm.sf(np.abs(score))


def _runs(sample: Array) -> tuple[Array, Array]:
    """Wald and Wolfowitz's chance of so few runs about the median."""
    count, above = len(sample), sample > np.median(sample, axis=0)
    runs, highs = 1 + np.diff(above, axis=0).sum(axis=0), above.sum(axis=0)
    each = np.arange(2, count + 1)[:, None]
    # The ways to cut each sign's values into its runs, scaled alike so that none overflows.
    ways = sum(
        stats.binom.pmf(high_runs - 1, highs - 1, 0.5)
        * stats.binom.pmf(each - high_runs - 1, count - highs - 1, 0.5)
        for high_runs in (each // 2, (each + 1) // 2)
    )
    return runs, np.sum(ways * (each <= runs), axis=0) / np.sum(ways, axis=0)


def _normality(sample: Array) -> tuple[Array, Array]:
    return tuple(stats.shapiro(sample, axis=0))


_TESTS = {
    "bias": _bias,
    "autocorrelation": _autocorrelation,
    "runs": _runs,
    "normality": _normality,
}
