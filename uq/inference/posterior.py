"""What an engine returns."""

from collections.abc import Mapping
from dataclasses import dataclass

from uq.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws as plain arrays whose first two axes are the chain and the draw.

    parameters: each parameter of `Model.priors` that is not fixed, in the user's units.
    states: ln(X/K) at each of `Design.times`.
    catch_errors: the standard normal error of each catch in `Design.uncertain`.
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
