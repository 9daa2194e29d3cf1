"""The status and the advice of a stock that no state-space fit stands behind."""

from dataclasses import dataclass, replace

import numpy as np

from uq.dynamics import deterministic_msy
from uq.harvest.timetable import yearly_catches
from uq.study.advice.acceptance import Acceptance
from uq.study.advice.headline import HeadlineAdvice, by_msy_rule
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
    now = subject.policy.fishing_mortality(stock, stock.x0) * stock.x0
    last = float(np.median(quota.catch if quota else now))
    catches = yearly_catches(subject.observed) if subject.observed else ()
    no_advice = HeadlineAdvice(
        year=ices.year if ices else stock.year,
        catch=None,
        basis="none",
        acceptance=Acceptance(tuple(reasons)),
        rule=f"There is no advice: {'; '.join(reasons)}. `uq assess` of a series can give some.",
        model_catch=ices.catch if ices else None,
        last_catch=last,
        record_catch=float(max([last, *catches])),
    )
    if reasons or ices is None:
        return no_advice
    advice = by_msy_rule(no_advice, ices.safeguard)
    return replace(advice, rule=f"{advice.rule} The model is taken as it is.")
