"""Whether a fit can carry a status and catch advice. It needs no refit, and takes milliseconds."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from uq.inference import Fit
from uq.inference.causes import implausible_noise, implausible_rate
from uq.inference.checks import prior_update
from uq.inference.checks.draws import require_fit
from uq.numerics.arrays import Array
from uq.series import Doubt

# SPiCT's level: the 95% interval of each status spans at most an order of magnitude.
_WIDEST_STATUS = 10.0
_LIKELY_DECLINE = 0.5
_LEAST_CONTRACTION = 0.5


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
    return Acceptance(tuple(_objections(fit)))


def has_absolute_size(fit: Fit) -> bool:
    """Whether some series measures the stock in the units of the catch."""
    return any(name is None or fit.priors[name].fixed for name in fit.model.q_names)


def _objections(fit: Fit) -> Iterator[str]:
    if not fit.verdict.ok:
        yield "it did not converge"
    if any(_distorts(doubt, fit) for doubt in fit.series.doubts):
        yield "it rests on a doubtful value"
    if fit.decline_probability > _LIKELY_DECLINE:
        yield "the stock is probably in a decline that the catch does not explain"
    if implausible_rate(fit.model, fit.posterior):
        yield "its growth rate is not believable"
    if implausible_noise(fit.model, fit.posterior):
        yield "its process error is not believable"
    if not (has_absolute_size(fit) or _scale_is_learned(fit)):
        yield "the data do not fix the stock’s scale"
    status = fit.final_status
    labels = {"B/Bmsy": status["b_over_bmsy"], "F/Fmsy": status["f_over_fmsy"]}
    if vague := [label for label, draws in labels.items() if _span(draws) > _WIDEST_STATUS]:
        yield f"it leaves {' and '.join(vague)} uncertain by more than a factor of ten"


def _distorts(doubt: Doubt, fit: Fit) -> bool:
    return not (doubt.kind == "index-spike" and fit.settings.errors == "student")


def _scale_is_learned(fit: Fit) -> bool:
    update = prior_update(fit).set_index("parameter")["contraction"]
    return update.get("K", 0.0) >= _LEAST_CONTRACTION


def _span(draws: Array) -> float:
    """The upper end of the 95% interval over the lower; 1 where both are zero."""
    low, high = np.quantile(draws, [0.025, 0.975])
    return high / low if low > 0 else np.inf if high > 0 else 1.0
