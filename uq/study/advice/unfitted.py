"""The status and the advice of a stock that no state-space fit stands behind."""

from dataclasses import dataclass

import numpy as np

from uq.dynamics import deterministic_msy
from uq.harvest.timetable import yearly_catches
from uq.study.advice.acceptance import Acceptance
from uq.study.advice.headline import HeadlineAdvice
from uq.study.findings import Interval, Result
from uq.study.policy.results import IcesCatch
from uq.study.subject.subject import Subject


@dataclass(frozen=True)
class Ratios:
    year: float
    b_over_bmsy: Interval
    f_over_fmsy: Interval


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StatusNow(Result):
    """Against the deterministic reference points. A law with no capacity has neither."""

    status: Ratios | None = None
    reference_points: dict[str, Interval] | None = None


def status_now(subject: Subject) -> StatusNow:
    """The status at the stock's start, under current fishing."""
    stock = subject.stock
    if not stock.growth.has_capacity:
        return StatusNow()
    points = deterministic_msy(stock.growth)
    mortality = subject.policy.fishing_mortality(stock, stock.x0)
    ratios = Interval.of(stock.x0 / points.bmsy), Interval.of(mortality / points.fmsy)
    return StatusNow(
        status=Ratios(stock.year, *ratios),
        reference_points={name: Interval.of(draws) for name, draws in vars(points).items()},
    )


def advise_unfitted(subject: Subject, ices: IcesCatch | None) -> HeadlineAdvice:
    """The MSY rule's catch, unless a calibration failed or has only an index to set its scale."""
    stock, calibration, quota = subject.stock, subject.calibration, subject.current_catch
    reasons = []
    if calibration is not None and not calibration.converged:
        reasons.append("the calibration did not converge")
    if subject.observed is not None and subject.observed.doubts:
        reasons.append("the model rests on a doubtful value")
    if calibration is not None and calibration.noisy.record.kind != "biomass":
        reasons.append("an index alone leaves the scale of the stock in doubt")
    if ices is None:
        reasons.append("the MSY rule does not apply")
    rule = "The advice follows the ICES MSY rule, with the model taken as it is."
    if reasons:
        rule = f"There is no advice: {'; '.join(reasons)}. uq assess of a series can give some."
    now = subject.policy.fishing_mortality(stock, stock.x0) * stock.x0
    last = float(np.median(quota.catch if quota else now))
    catches = yearly_catches(subject.observed) if subject.observed else ()
    return HeadlineAdvice(
        year=ices.year if ices else stock.year,
        catch=None if reasons or ices is None else ices.catch,
        basis="none" if reasons else "msy-rule",
        acceptance=Acceptance(tuple(reasons)),
        rule=rule,
        model_catch=ices.catch if ices else None,
        last_catch=last,
        record_catch=float(max([last, *catches])),
    )
