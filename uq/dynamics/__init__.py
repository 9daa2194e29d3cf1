"""What a population does: growth laws, the stochastic stock, policies and economics."""

from uq.dynamics.anomaly import Anomaly
from uq.dynamics.draws import Parameterised, count_draws
from uq.dynamics.economics import Economics
from uq.dynamics.growth import (
    GROWTH_LAWS,
    Allee,
    Exponential,
    Gompertz,
    Growth,
    Logistic,
    Parameter,
    PellaTomlinson,
)
from uq.dynamics.mixture import GrowthMixture
from uq.dynamics.policies import (
    ConstantCatch,
    ConstantEffort,
    Feedback,
    HockeyStick,
    Policy,
    Schedule,
    Stepwise,
)
from uq.dynamics.production import ReferencePoints, deterministic_msy
from uq.dynamics.rates import MAX_FISHING_MORTALITY, capped_size, log_drift, quota_mortality
from uq.dynamics.stock import Stock

__all__ = [
    "GROWTH_LAWS",
    "MAX_FISHING_MORTALITY",
    "Allee",
    "Anomaly",
    "ConstantCatch",
    "ConstantEffort",
    "Economics",
    "Exponential",
    "Feedback",
    "Gompertz",
    "Growth",
    "GrowthMixture",
    "HockeyStick",
    "Logistic",
    "Parameter",
    "Parameterised",
    "PellaTomlinson",
    "Policy",
    "ReferencePoints",
    "Schedule",
    "Stepwise",
    "Stock",
    "capped_size",
    "count_draws",
    "deterministic_msy",
    "log_drift",
    "quota_mortality",
]
