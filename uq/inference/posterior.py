"""What an engine returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from uq.numerics.arrays import Array
from uq.numerics.convergence import Mixing, mixing
from uq.numerics.netcdf import Group


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws as plain arrays whose first two axes are the chain and the draw.

    parameters: each parameter of `Model.priors` that is not fixed, in the user's units.
    states: ln(X/K) at each of `Design.times`.
    catch_errors: the standard normal error of each catch in `Design.uncertain`.
    drivers: the model's other states at those times, such as "anomaly", but for the catch errors.
    divergences, depth_limited: NUTS trajectories that diverged, or were cut at the greatest depth.
    capped: whether the engine stopped at its limit of work.
    log_evidence, log_evidence_se: the log marginal likelihood and its Monte Carlo error, or NaN.
    """

    parameters: Mapping[str, Array]
    states: Array
    catch_errors: Array
    divergences: int = 0
    depth_limited: int = 0
    capped: bool = False
    log_evidence: float = float("nan")
    log_evidence_se: float = float("nan")
    drivers: Mapping[str, Array] = field(default_factory=dict)

    @cached_property
    def mixing(self) -> dict[str, Mixing]:
        """R-hat and effective sizes of each parameter, and of X/K where the data end."""
        watched = {**self.parameters, "final_depletion": self.states[..., -1]}
        return {name: mixing(draws) for name, draws in watched.items()}

    def finished(self, capped: bool, log_evidence: float, log_evidence_se: float) -> Self:
        """The same draws with how the run ended. Their diagnostics are not computed again."""
        ended = replace(
            self, capped=capped, log_evidence=log_evidence, log_evidence_se=log_evidence_se
        )
        vars(ended)["mixing"] = self.mixing
        return ended


@dataclass(frozen=True, eq=False, kw_only=True)
class NutsPosterior(Posterior):
    """stats: the sampler's statistics. added: the variables that a user added to the model."""

    stats: Group
    added: Group
