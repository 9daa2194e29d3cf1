"""What the policy analysis finds. The names of the fields are those of the saved results."""

from dataclasses import dataclass, field

import pandas as pd

from uq.harvest import SustainableEffort
from uq.harvest.safeguard import Safeguard
from uq.study.findings import UNSAVED, Result


@dataclass(frozen=True)
class Rule:
    """A simple rule and how it fares. Only a hockey stick has a trigger and a closure.

    The last four fields are the costs of uncertainty: how the rule of the median parameters fares,
    and the value of perfect information.
    """

    family: str
    level: float
    trigger: float
    closure: float
    value: float
    catch: float
    risk: float
    b_over_bmsy: float
    long_run_risk: float
    long_run_catch: float
    median_level: float | None = None
    median_value: float | None = None
    median_risk: float | None = None
    value_of_information: float | None = None


@dataclass(frozen=True)
class SafeRules:
    """The best safe rule of each family that has one, and the best of those."""

    best: Rule | None
    rules: list[Rule]
    max_risk: float
    horizon: float
    unfished_risk: float
    rebuilding_time: float


@dataclass(frozen=True)
class IcesCatch:
    """The catch that the ICES rule advises, with the status that it saw and the F that it set.

    interim_catch: the median catch in the last interim year, if there is one.
    last_catch, largest_catch: of the years with a known catch, for a fitted stock.
    safeguard: the cut in `catch` that an assessment makes, if it makes one.
    """

    catch: float
    year: float
    interim_catch: float | None
    last_catch: float | None
    largest_catch: float | None
    rule: str
    b_over_bmsy: float
    f_over_fmsy: float
    capped: bool
    safeguard: Safeguard | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RuleAdvice(Result):
    """The safe rules, and every rule that was tried on the way.

    fallback: where changes in productivity alone break the limit on risk for good, the rules that
        add no more than that limit to `natural_risk`, the long-run risk with no fishing.
    """

    advice: SafeRules
    policy_frontier: pd.DataFrame
    policy_advice: pd.DataFrame | None = None
    natural_risk: float | None = None
    fallback: SafeRules | None = None
    policy_fallback: pd.DataFrame | None = None
    has_uncertainty_costs: bool = field(default=False, metadata=UNSAVED)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CatchOptions(Result):
    """The ICES catch, and the table of other options. `interim` is its rows before the advice."""

    ices: IcesCatch
    policy_catch_table: pd.DataFrame
    interim: pd.DataFrame = field(metadata=UNSAVED)


@dataclass(frozen=True)
class Performance:
    """A policy's four measures of profit with their sds, and how it fishes."""

    policy: str
    discounted: float
    discounted_sd: float
    undiscounted: float
    undiscounted_sd: float
    discounted_per_year: float
    discounted_per_year_sd: float
    undiscounted_per_year: float
    undiscounted_per_year_sd: float
    closed: float
    full: float
    ever_below_limit: float
    change: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PolicyComparison(Result):
    """The optimal policies beside the sustainable effort, at the median parameters."""

    sustainable: SustainableEffort
    max_effort: float
    optimal: Performance
    constant: Performance
    policy_comparison: pd.DataFrame
    policy_map: pd.DataFrame
    policy_paths: pd.DataFrame
    policy_scenarios: pd.DataFrame | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PolicyResult(Result):
    """All that `analyse_policy` finds. A brief analysis has no comparison."""

    comparison: PolicyComparison | None = None
    search: RuleAdvice
    options: CatchOptions
