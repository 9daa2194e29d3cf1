"""The one catch that an assessment advises, and why.

An accepted fit gives the catch of the ICES MSY rule, cut back by the safeguard where it is too
risky. Any other falls back to the ICES index rule, which needs no model.

With no absolute size in the data, production models often read a depleted, lightly fished stock as
a healthy one, and no check of the fit tells the two apart. So without one, a rise is held to a
share of the recent catch, and the index gets time to answer. A `cap` of the user's own replaces
that hold.
"""

import warnings
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from uq.display import Displayed
from uq.errors import DataWarning, InputError
from uq.harvest import IndexAdvice, ices_advice, index_advice, management_year
from uq.harvest.safeguard import USUAL_ALLOWANCE, Safeguard
from uq.harvest.timetable import yearly_catches
from uq.inference import Fit
from uq.inference.model.sharing import split_blocks
from uq.series import Doubt, Series
from uq.study.advice.acceptance import Acceptance, accept, has_absolute_size
from uq.study.policy.catch_options import tabulate_catches
from uq.study.policy.results import IcesCatch
from uq.study.subject.subject import Subject

Basis = Literal["msy-rule", "index-rule", "none"]

_NOTABLE_RISE = 0.2
_GREATEST_RISE = 0.4
_REOPENING_SHARE = 0.3
_RECENT_YEARS = 3
_TREND_YEARS = 5


@dataclass(frozen=True)
class HeadlineAdvice(Displayed):
    """The `catch` advised for `year`, or None, and its `basis`.

    acceptance: the verdict of `uq.accept` on the fit.
    rule: in words, which rule gave the catch, or why none could.
    model_catch: the MSY rule's own figure, before any safeguard and whatever the verdict.
    last_catch, record_catch: the last year's catch and the greatest, for comparison.
    index_rule: the working of the index rule, where that stands in.
    safeguard: the cut in the MSY rule's catch, where that sets the advice.
    """

    year: float
    catch: float | None
    basis: Basis
    acceptance: Acceptance
    rule: str
    model_catch: float | None
    last_catch: float
    record_catch: float
    index_rule: IndexAdvice | None = None
    safeguard: Safeguard | None = None

    @property
    def accepted(self) -> bool:
        """Whether the fit is accepted."""
        return self.acceptance.ok

    @property
    def reason(self) -> str:
        """Why this is the advice."""
        return f"{self.acceptance.explain()} {self.rule}"

    def to_dict(self) -> dict[str, Any]:
        """The advice as summary.json has it."""
        names = "year", "catch", "basis", "reason", "accepted", "model_catch", "last_catch"
        return {name: getattr(self, name) for name in names}

    @property
    def change(self) -> float | None:
        """The change from the last catch, as a share of it; None where there is no such share."""
        return (
            None if self.catch is None or not self.last_catch else self.catch / self.last_catch - 1
        )

    @property
    def is_large_rise(self) -> bool:
        """Whether the advice is over 20% above the last catch, or above any on record."""
        usual = min((1 + _NOTABLE_RISE) * self.last_catch, self.record_catch)
        return self.catch is not None and self.catch > usual * (1 + 1e-9)


def headline_advice(fit: Fit, **options: Any) -> HeadlineAdvice:
    """The advice of an assessment's first screen.

    `options` are those of `uq.ices_advice`, but here `safeguard` is 0.015 by default.
    """
    model = ices_advice(fit, **{"years": 0, "safeguard": USUAL_ALLOWANCE, **options})
    stated = options.get("last_advice"), options.get("cap")
    return _choose(fit, model.year, model.rule_catch, model.safeguard, *stated)


def advise_subject(subject: Subject, ices: IcesCatch | None = None) -> HeadlineAdvice:
    """The advice under a model file's [policy] table. `ices` is its MSY rule's, if known."""
    settings = subject.model.policy
    try:
        ices = ices or tabulate_catches(subject).ices
    except InputError as error:
        warnings.warn(f"The MSY rule was not applied. {error}", DataWarning, stacklevel=2)
    year, catch = (ices.year, ices.catch) if ices else (settings.year, None)
    cut = ices.safeguard if ices else None
    return _choose(subject.fitted, year, catch, cut, settings.last_advice, settings.cap)


def _choose(
    fit: Fit,
    year: float | None,
    model_catch: float | None,
    cut: Safeguard | None,
    last_advice: float | None,
    cap: object,
) -> HeadlineAdvice:
    series, acceptance = fit.series, accept(fit)
    catches = yearly_catches(series)
    no_advice = HeadlineAdvice(
        year=management_year(series) if year is None else year,
        catch=None,
        basis="none",
        acceptance=acceptance,
        rule="The series has no harvest.",
        model_catch=model_catch,
        last_catch=fit.current_catch,
        record_catch=float(max([fit.current_catch, *catches])),
    )
    if not series.is_harvested:
        return no_advice
    if fit.design.is_catch_only:
        return replace(no_advice, rule="Advice needs an index, an effort or a biomass.")
    if acceptance.ok and model_catch is not None:
        advice = by_msy_rule(no_advice, cut)
        if has_absolute_size(fit) or cap is not None:
            return advice
        held = _restrained(by_msy_rule(no_advice, None), catches)
        return min(held, advice, key=lambda each: each.catch or 0)
    rb, rule = fall_back(split_blocks(series, fit.settings.q_blocks), last_advice)
    advice = replace(no_advice, rule=rule)
    if rb is not None:
        advice = replace(advice, catch=float(rb.catch), basis="index-rule", index_rule=rb)
    if last_advice is not None or series.last_advice is not None:
        return advice
    return _restrained(advice, catches)


def by_msy_rule(advice: HeadlineAdvice, cut: Safeguard | None) -> HeadlineAdvice:
    """`advice` with the MSY rule's catch, less any `cut`."""
    if cut is None:
        rule = "The advice follows the ICES MSY rule."
        return replace(advice, catch=advice.model_catch, basis="msy-rule", rule=rule)
    rule = f"The advice starts from the ICES MSY rule. {cut.explain()}"
    return replace(advice, catch=cut.catch, basis="msy-rule", rule=rule, safeguard=cut)


def fall_back(series: Series, last_advice: float | None) -> tuple[IndexAdvice | None, str]:
    """The advice that stands in for that of a fit, or None; and its rule in words."""
    if any(_reaches_index_rule(doubt, series) for doubt in series.doubts):
        return None, "Even the ICES index rule would rest on a doubtful value."
    try:
        rb = index_advice(series, last_advice=last_advice)
    except InputError as error:
        return None, f"The ICES index rule cannot stand in. {error}"
    return rb, f"The advice follows the ICES index rule (rb), starting from {rb.start}."


def _reaches_index_rule(doubt: Doubt, series: Series) -> bool:
    """Whether a doubtful value is among the few that the index rule reads."""
    if doubt.kind == "final-zero-catch":
        return False
    values = {each.name: each.values for each in series.observed}.get(doubt.series, series.catch)
    years = np.unique(np.floor(series.time[np.isfinite(values)]))
    return doubt.year >= years[-(_RECENT_YEARS if doubt.series == "catch" else _TREND_YEARS) :][0]


def _restrained(advice: HeadlineAdvice, catches: pd.Series) -> HeadlineAdvice:
    recent_catch = float(catches.tail(_RECENT_YEARS).mean())
    most = (1 + _GREATEST_RISE) * min(recent_catch, advice.last_catch or recent_catch)
    if not recent_catch and catches.any():
        # A share of nothing would keep a closed fishery shut for ever.
        most = _REOPENING_SHARE * float(catches[catches > 0].tail(_RECENT_YEARS).mean())
    if advice.catch is None or advice.catch <= most:
        return advice
    held = f"a rise is held to {_GREATEST_RISE:.0%}"
    if not recent_catch:
        held = f"a fishery reopens at {_REOPENING_SHARE:.0%} of its last catches"
    why = f"With no absolute biomass in the data, {held}."
    return replace(advice, catch=most, rule=f"{advice.rule} {why}")
