"""What fishing earns: sustainable and optimal policies, their values, and advice."""

from uq.harvest.advice import Advice, Option, advise
from uq.harvest.appraisal import Appraisal, appraise
from uq.harvest.families import candidates
from uq.harvest.ices import IcesAdvice, ices_advice
from uq.harvest.index_rules import (
    IndexAdvice,
    chr_advice,
    combined_index,
    index_advice,
    rb_advice,
    rfb_advice,
)
from uq.harvest.optimal import OptimalPolicy, optimal_policy, optimal_stepwise
from uq.harvest.reference_points import stochastic_msy
from uq.harvest.sustainable import SustainableEffort, sustainable_effort
from uq.harvest.timetable import management_year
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
    "IndexAdvice",
    "OptimalPolicy",
    "Option",
    "ProfitMeasures",
    "SustainableEffort",
    "TimeShares",
    "Value",
    "advise",
    "appraise",
    "candidates",
    "chr_advice",
    "combined_index",
    "ices_advice",
    "index_advice",
    "management_year",
    "optimal_policy",
    "optimal_stepwise",
    "present_value",
    "profit_measures",
    "rb_advice",
    "rfb_advice",
    "stochastic_msy",
    "sustainable_effort",
    "time_shares",
]
