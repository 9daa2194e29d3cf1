"""What the sensitivity analysis finds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from uq.study.findings import UNSAVED, Result, saved_as


@dataclass(frozen=True)
class OutputShares:
    """Each input's share of one output's variance, and what makes those shares rough.

    method: how Sobol indices were found. explained: the share that Shapley's regression explains.
    """

    leader: str
    shares: Mapping[str, float]
    problems: tuple[str, ...]
    method: str | None = None
    explained: float | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Shares(Result):
    """Variance shares. `driver` has draws of the first output's leading input, and that output."""

    table: pd.DataFrame = field(metadata=saved_as("sensitivity_shares"))
    driver: pd.DataFrame = field(metadata=saved_as("sensitivity_driver"))
    pairs: pd.DataFrame | None = field(default=None, metadata=saved_as("sensitivity_pairs"))
    over_time: pd.DataFrame | None = field(default=None, metadata=saved_as("sensitivity_over_time"))
    measure: Literal["total", "shapley"]
    draws: int
    by_output: Mapping[str, OutputShares] = field(metadata=saved_as("shares"))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PriorSensitivity(Result):
    """Power-scaling of the priors, and for each quantity those that visibly shape it."""

    table: pd.DataFrame = field(metadata=saved_as("sensitivity_priors"))
    sensitive_to_priors: Mapping[str, list[str]]


@dataclass(frozen=True)
class Choice:
    """The best level of a constant catch or effort, and the gain from knowing each input first."""

    decision: str
    best: float
    expected: float
    perfect: float
    values: Mapping[str, float]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Learning(Result):
    """The expected value of partial perfect information."""

    table: pd.DataFrame = field(metadata=saved_as("sensitivity_learning"))
    choice: Choice = field(metadata=saved_as("learning"))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Changes(Result):
    """One input at a time, moved from the `base` case. Elasticities are by output, then input."""

    table: pd.DataFrame = field(metadata=saved_as("sensitivity_changes"))
    base: Mapping[str, float]
    elasticities: Mapping[str, Mapping[str, float]]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sensitivity(Result):
    """Each study that was run.

    undefined: the outputs that have no shares, each with the reason; None if nothing is uncertain.
    map: the columns are two inputs and an output.
    brief: whether this is an assessment's part, and not a page of its own.
    """

    horizon: float
    outputs: list[str]
    undefined: Mapping[str, str] | None = None
    shares: Shares | None = None
    priors: PriorSensitivity | None = None
    learning: Learning | None = None
    changes: Changes | None = None
    map: pd.DataFrame | None = field(default=None, metadata=saved_as("sensitivity_map"))
    brief: bool = field(default=False, metadata=UNSAVED)
