"""How much a posterior leans on each prior, without refitting.

Raise a prior p to the power a (Kallioinen, Paananen, Bürkner and Vehtari 2024). At a = 1 any
posterior mean then moves at the rate  d E[g] / d ln a = Cov(g, ln p),  exactly. With g the normal
score z of a quantity, and its square, neither measure depends on how that quantity is scaled:

    shift = ln 2 Cov(z, ln p)        prior_share = -Cov(z^2, ln p)

For a normal posterior the second is the share of its precision that comes from the prior. These
are slopes at the present prior: refit to follow a large change. The edges of a flat prior do not
move under a power, so they go unseen.
"""

from typing import Any

import numpy as np
import pandas as pd

from uq.sensitivity.draws import as_table, batch_means, normal_scores
from uq.sensitivity.results import jackknife

_NOTABLE_SHIFT = 0.2
_NOTABLE_SHARE = 0.4


def prior_sensitivity(quantities: Any, log_priors: Any) -> pd.DataFrame:
    """The sensitivity of each quantity to each prior, indexed by (quantity, prior).

    quantities: a DataFrame of posterior draws of anything: parameters, MSY, a risk.
    log_priors: for the same draws, a column for each prior with its log density. For a positive
        parameter x give the density of ln x, `logpdf(x) + log(x)`, so that a power narrows a
        lognormal prior without moving it.

    `shift` is the move, in posterior standard deviations, for a doubling of the prior's weight.
    `prior_share` is the share of the quantity's precision that the prior supplies. Each has a 95%
    `_error`. `sensitive` marks a shift beyond 0.2 or a share above 0.4.
    """
    table = as_table("quantities", quantities)
    priors = as_table("log_priors", log_priors, like=table)
    scores = normal_scores(table.to_numpy())
    density = (priors - priors.mean()).to_numpy()

    columns = {}
    for name, moment in {"shift": np.log(2) * scores, "prior_share": -(scores**2)}.items():
        products = [batch_means(g[:, None] * density) for g in (moment - moment.mean(axis=0)).T]
        columns[name], columns[f"{name}_error"] = jackknife(np.positive, [np.hstack(products)])
    index = pd.MultiIndex.from_product([table.columns, priors.columns], names=["quantity", "prior"])
    result = pd.DataFrame(columns, index=index)
    notable = (result["shift"].abs() > _NOTABLE_SHIFT) | (result["prior_share"] > _NOTABLE_SHARE)
    return result.assign(sensitive=notable)
