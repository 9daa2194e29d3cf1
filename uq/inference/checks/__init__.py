"""The checks of a fit. Each returns a table; `review` runs them all and judges them in words."""

from uq.inference.checks.acceptance import plausibility, restart
from uq.inference.checks.influence import index_conflicts, leave_one_out
from uq.inference.checks.peels import Peel, hindcast, mase, mohns_rho, peel, retrospective
from uq.inference.checks.predictive import posterior_predictive, prior_predictive, prior_update
from uq.inference.checks.residual_checks import process_deviations, residual_tests, residuals
from uq.inference.checks.reviewing import Review, review

__all__ = [
    "Peel",
    "Review",
    "hindcast",
    "index_conflicts",
    "leave_one_out",
    "mase",
    "mohns_rho",
    "peel",
    "plausibility",
    "posterior_predictive",
    "prior_predictive",
    "prior_update",
    "process_deviations",
    "residual_tests",
    "residuals",
    "restart",
    "retrospective",
    "review",
]
