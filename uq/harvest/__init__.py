"""What fishing earns: sustainable and optimal policies, their values, and advice."""

from uq.harvest.optimal import OptimalPolicy, optimal_policy, optimal_stepwise
from uq.harvest.sustainable import SustainableEffort, stochastic_msy, sustainable_effort
from uq.harvest.value import (
    ProfitMeasures,
    TimeShares,
    Value,
    present_value,
    profit_measures,
    time_shares,
)

__all__ = [
    "OptimalPolicy",
    "ProfitMeasures",
    "SustainableEffort",
    "TimeShares",
    "Value",
    "optimal_policy",
    "optimal_stepwise",
    "present_value",
    "profit_measures",
    "stochastic_msy",
    "sustainable_effort",
    "time_shares",
]
