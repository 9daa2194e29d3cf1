"""What fishing earns: sustainable and optimal policies, their values, and advice."""

from uq.harvest.advice import Advice, Option, advise
from uq.harvest.appraisal import Appraisal, appraise
from uq.harvest.families import candidates
from uq.harvest.ices import IcesAdvice, ices_advice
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
    "Advice",
    "Appraisal",
    "IcesAdvice",
    "OptimalPolicy",
    "Option",
    "ProfitMeasures",
    "SustainableEffort",
    "TimeShares",
    "Value",
    "advise",
    "appraise",
    "candidates",
    "ices_advice",
    "optimal_policy",
    "optimal_stepwise",
    "present_value",
    "profit_measures",
    "stochastic_msy",
    "sustainable_effort",
    "time_shares",
]
