"""The scenarios of Brites (2017), as the package's objects."""

from types import SimpleNamespace

import uq
from tests.support import reference

ROWS = reference("policy_values").set_index("case")


def scenario(case):
    row = ROWS.loc[case]
    if row.law == "allee":
        growth = uq.Allee(row.r, row.K, row.A_over_K * row.K)
    else:
        growth = {"logistic": uq.Logistic, "gompertz": uq.Gompertz}[row.law](row.r, row.K)
    return SimpleNamespace(
        stock=uq.Stock(growth, sigma=row.sigma, x0=row.x0_over_K * row.K, q=row.q),
        money=uq.Economics(p1=row.p1, p2=row.p2, c1=row.c1, c2=row.c2, discount=row.discount),
        horizon=row.horizon,
        max_effort=row.max_F_over_r * row.r / row.q,
        expected=row,
    )
