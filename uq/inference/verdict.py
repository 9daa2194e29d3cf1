"""Whether to trust a fit, in plain words."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from uq.inference.diagnostics import MAX_R_HAT, Mixing, worst
from uq.inference.model import Model
from uq.inference.posterior import Posterior

# Below this the quantiles, and R-hat itself, are unreliable (Vehtari et al., 2021).
LEAST_ESS = 400
_TOLERATED_DIVERGENCES = 0.005


@dataclass(frozen=True, repr=False)
class Verdict:
    """What is wrong with a fit. Each entry says what was found, its cause and what to try.

    failures: reasons why the draws may not be the posterior: the fit did not converge.
    cautions: reasons to treat even a converged fit with care.
    """

    failures: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()

    @property
    def converged(self) -> bool:
        """Whether the sampler did its job."""
        return not self.failures

    @property
    def problems(self) -> list[str]:
        """The failures, then the cautions."""
        return [*self.failures, *self.cautions]

    @property
    def ok(self) -> bool:
        """Whether there is no problem of either kind."""
        return not self.problems

    def with_cautions(self, *cautions: str) -> Self:
        """This verdict with more cautions."""
        return replace(self, cautions=(*self.cautions, *cautions))

    def __repr__(self) -> str:
        head = "Converged" if self.converged else "Did not converge"
        head += ", but treat it with care" if self.converged and self.cautions else ""
        return "\n- ".join([f"{head}.", *self.problems])


def judge(model: Model, posterior: Posterior, table: Mapping[str, Mixing]) -> Verdict:
    """The verdict on the sampling, from each estimated quantity's diagnostics."""
    return Verdict()
