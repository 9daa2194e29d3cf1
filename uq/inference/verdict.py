"""Whether to trust a fit, in plain words."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from uq.inference.causes import (
    explain_failure,
    heavy_catch,
    implausible_noise,
    implausible_rate,
    prior_conflict,
)
from uq.inference.model.state_space import Model
from uq.inference.posterior import Posterior
from uq.numerics.convergence import LEAST_ESS, MAX_DIVERGENT_SHARE, MAX_R_HAT, Mixing

CATCH_ONLY = (
    "This is a fit to catches alone. Its status and its risks are driven by the prior on the "
    "depletion, which no data can check. An index, or the effort, would let the data speak."
)
_TOLERATED_DEPTH_LIMITED = 0.05
_IMPLAUSIBLE_HARVEST = 2.0


@dataclass(frozen=True, repr=False)
class Verdict:
    """What is wrong with a fit. Each entry says what was found, its cause and what to try.

    problems: why the draws may not be the posterior: the fit did not converge.
    cautions: why to treat even a converged fit with care.
    """

    problems: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        """Whether the fit converged. It may have cautions all the same."""
        return not self.problems

    def with_cautions(self, *cautions: str) -> Self:
        """This verdict with more cautions."""
        return replace(self, cautions=[*self.cautions, *cautions])

    def __repr__(self) -> str:
        head = "Converged" if self.ok else "Did not converge"
        head += ", but treat it with care" if self.ok and self.cautions else ""
        return "\n- ".join([f"{head}.", *self.problems, *self.cautions])


def judge(model: Model, posterior: Posterior) -> Verdict:
    """The verdict on the sampling, on what the fit says of the stock, and on the data."""
    doubts = (doubt.text for doubt in model.series.doubts)
    faults = (cause(model, posterior) for cause in (implausible_noise, implausible_rate))
    alone = [CATCH_ONLY] * model.design.is_catch_only
    return _judge_sampling(model, posterior).with_cautions(*alone, *doubts, *filter(None, faults))


def _judge_sampling(model: Model, posterior: Posterior) -> Verdict:
    table, settings = posterior.mixing, model.settings
    slowest = min(table, key=lambda name: table[name].ess)
    verdict = _judge_trajectories(posterior)
    if found := symptoms(table):
        cause = explain_failure(model, posterior, slowest)
        verdict.problems.insert(0, f"The sampler did not converge: {found}. {cause}")
        return verdict
    if posterior.capped:
        verdict.cautions.append(
            f"The sampler stopped at its cap of {settings.max_sweeps:,} sweeps with "
            f"{table[slowest].ess:,.0f} effective draws of {slowest}, short of "
            f"{settings.target_ess:,}. Medians are sound, but the ends of intervals are less exact "
            "than usual. Raise max_sweeps."
        )
    oddity = heavy_catch(model, posterior, _IMPLAUSIBLE_HARVEST) or prior_conflict(model, posterior)
    return verdict.with_cautions(oddity) if oddity else verdict


def symptoms(table: Mapping[str, Mixing]) -> str:
    """The signs that chains have not converged, as part of a sentence; or nothing."""
    found, slowest = [], min(table, key=lambda name: table[name].ess)
    split = max(table, key=lambda name: table[name].r_hat)
    if (r_hat := table[split].r_hat) > MAX_R_HAT:
        found.append(f"the chains disagree about {split} (R-hat {r_hat:.3f}, above {MAX_R_HAT})")
    if (ess := table[slowest].ess) < LEAST_ESS:
        found.append(f"{slowest} has only {ess:,.0f} effective draws, and {LEAST_ESS} are needed")
    return "; ".join(found)


def _judge_trajectories(posterior: Posterior) -> Verdict:
    verdict, count = Verdict(), posterior.states[..., 0].size
    if posterior.divergences:
        many = posterior.divergences > MAX_DIVERGENT_SHARE * count
        (verdict.problems if many else verdict.cautions).append(
            f"{posterior.divergences:,} of {count:,} NUTS trajectories diverged, so a narrow part "
            "of the posterior, usually where sigma or tau is near zero, may be missed. "
            "Use engine='fast', or priors that keep sigma and tau away from zero."
        )
    if posterior.depth_limited > _TOLERATED_DEPTH_LIMITED * count:
        verdict.cautions.append(
            f"{posterior.depth_limited:,} of {count:,} NUTS trajectories were cut at the greatest "
            "depth, as happens along a long ridge. Use engine='fast', or a firmer prior on r or K."
        )
    return verdict
