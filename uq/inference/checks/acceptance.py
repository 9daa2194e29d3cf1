"""The rest of SPiCT's list for accepting an assessment (Mildenberger, Kokkalis and Berg, 2021)."""

import numpy as np
import pandas as pd
from scipy import stats

from uq.dynamics import deterministic_msy
from uq.inference.checks.draws import final_status, is_fishery, require_fit
from uq.inference.checks.peels import small_refit
from uq.inference.fitting import Fit

_PLAUSIBLE_PEAK = (0.1, 0.9)
_WIDEST_FACTOR = 10.0


def plausibility(fit: Fit) -> pd.DataFrame:
    """Bmsy/K, B/Bmsy and F/Fmsy: quantity, median, q025, q975, and whether each is `ok`.

    The median of Bmsy/K should lie between 0.1 and 0.9. The 95% interval of the others, where
    the data end, should span no more than a factor of ten. With no harvest or no carrying
    capacity there is one row, for the size.
    """
    require_fit(fit)
    quantities = final_status(fit)
    if is_fishery(fit):
        peak = deterministic_msy(fit.growth).bmsy / fit.draws["K"]
        quantities = {"bmsy_over_k": peak, **quantities}
    median, low, high = np.quantile(list(quantities.values()), [0.5, 0.025, 0.975], axis=1)
    ok = high <= _WIDEST_FACTOR * low
    if is_fishery(fit):
        ok[0] = _PLAUSIBLE_PEAK[0] <= median[0] <= _PLAUSIBLE_PEAK[1]
    columns = {"quantity": list(quantities), "median": median, "q025": low, "q975": high, "ok": ok}
    return pd.DataFrame(columns)


def restart(fit: Fit) -> pd.DataFrame:
    """The fit beside a second one, whose chains start from other draws of the priors.

    For each estimated parameter and the status: quantity, median, `restarted` (the second
    median), `distance` (the greatest gap between the two distribution functions; sampling alone
    leaves under 0.15), and whether the second fit `converged`.
    """
    require_fit(fit)
    again = small_refit(fit, fit.series, seed=fit.settings.seed + 1)
    first, second = (
        {name: each.values[name] for name in fit.posterior.parameters} | final_status(each)
        for each in (fit, again)
    )
    gaps = [stats.ks_2samp(first[name], second[name], method="asymp").statistic for name in first]
    return pd.DataFrame(
        {
            "quantity": list(first),
            "median": np.median(list(first.values()), axis=1),
            "restarted": np.median(list(second.values()), axis=1),
            "distance": gaps,
            "converged": again.verdict.ok,
        }
    )
