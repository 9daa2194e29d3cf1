"""Whether a fit can carry a status and catch advice. It needs no refit, and takes milliseconds."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from uq.inference import Fit, PooledFit, Prior
from uq.inference.causes import implausible_noise, implausible_rate
from uq.inference.checks.draws import require_fit
from uq.inference.checks.outcomes import listed
from uq.inference.model.defaults import LEARNED
from uq.numerics.arrays import Array
from uq.series import Doubt

# The upper end of each status's 95% interval over its lower. SPiCT's test of an order of magnitude
# passes from 10 to 100, according to where the ends fall.
_WIDEST_STATUS = 20.0
# The share of the prior variance of ln MSY that the data must remove.
_LEAST_CONTRACTION = 0.25
LIKELY_DECLINE = 0.5


@dataclass(frozen=True)
class Acceptance:
    """`reasons` are why a fit is not accepted, each as a clause such as "it did not converge"."""

    reasons: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        """Whether the fit is accepted."""
        return not self.reasons

    def explain(self) -> str:
        """The verdict and its reasons in a sentence."""
        if self.ok:
            return "The fit is accepted."
        return f"The fit is not accepted: {'; '.join(self.reasons)}."


def accept(fit: Fit) -> Acceptance:
    """Accept a fit that converged on sound data, is believable and precise, and knows its scale."""
    require_fit(fit)
    if isinstance(fit, PooledFit):
        return Acceptance(tuple(_objections_to_pool(fit)))
    return Acceptance(tuple(_objections(fit)))


def has_absolute_size(fit: Fit) -> bool:
    """Whether some series measures the stock in the units of the catch."""
    if isinstance(fit, PooledFit):
        return all(map(has_absolute_size, fit.runs.values()))
    return any(name is None or fit.priors[name].fixed for name in fit.model.q_names)


def _objections(fit: Fit) -> Iterator[str]:
    if not fit.verdict.ok:
        yield "it did not converge"
    if fit.design.is_catch_only:
        yield "it has catches alone, so it is driven by the prior on the depletion"
        return
    if any(_distorts(doubt, fit) for doubt in fit.series.doubts):
        yield "it rests on a doubtful value"
    if fit.decline_probability > LIKELY_DECLINE:
        yield "the stock is probably in a decline that the catch does not explain"
    if implausible_rate(fit.model, fit.posterior):
        yield "its growth rate is not believable"
    if implausible_noise(fit.model, fit.posterior):
        yield "its process error is not believable"
    if not fit.growth.has_capacity:
        yield "it has no carrying capacity, and so no reference points"
        return
    vague = _vagueness(fit)
    if not has_absolute_size(fit) and (vague or not _scale_is_learned(fit)):
        yield "the data do not fix the stock’s scale"
    yield from vague


def _objections_to_pool(pool: PooledFit) -> list[str]:
    """Each run must be accepted, and together they must still be precise."""
    refused: dict[str, list[str]] = {}
    for name, run in pool.runs.items():
        for reason in accept(run).reasons[:1]:
            refused.setdefault(reason, []).append(name)
    own = [f"in {listed(names)}, {reason}" for reason, names in refused.items()]
    return own or _vagueness(pool)


def _vagueness(fit: Fit) -> list[str]:
    status = fit.final_status
    labels = {"B/Bmsy": status["b_over_bmsy"], "F/Fmsy": status["f_over_fmsy"]}
    vague = " and ".join(label for label, draws in labels.items() if _span(draws) > _WIDEST_STATUS)
    return [f"it leaves {vague} uncertain more than {_WIDEST_STATUS:g}-fold"] if vague else []


def _distorts(doubt: Doubt, fit: Fit) -> bool:
    return not (doubt.kind == "index-spike" and fit.settings.errors == "student")


def _scale_is_learned(fit: Fit) -> bool:
    """Whether the data narrowed MSY, against its prior and against what any catch series tells."""
    msy = fit.reference_points.msy
    if not np.all(np.isfinite(msy) & (msy > 0)):
        return False
    names = ["msy"] if "msy" in fit.priors else ["K", "fmsy" if "fmsy" in fit.priors else "r"]
    variance = min(sum(_log_variance(fit.priors[name]) for name in names), LEARNED["msy"][1] ** 2)
    return bool(np.log(msy).var() <= (1 - _LEAST_CONTRACTION) * variance + 1e-12)


def _log_variance(prior: Prior) -> float:
    if prior.distribution is None:
        return 0.0 if prior.fixed else np.inf
    values = prior.distribution.ppf((np.arange(200) + 0.5) / 200)
    return float(np.log(values).var()) if values[0] > 0 else np.inf


def _span(draws: Array) -> float:
    """The upper end of the 95% interval over the lower; 1 where both are zero."""
    low, high = np.quantile(draws, [0.025, 0.975])
    return high / low if low > 0 else np.inf if high > 0 else 1.0
