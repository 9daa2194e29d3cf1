"""Next year's catch by the ICES MSY rule for production models, and the options beside it.

The stock is projected to the start of the management year. Its median B/Bmsy there sets a target

    F/Fmsy = min(1, B / (0.5 Bmsy)),   and 0 where B < 0.3 Bmsy,

and every draw's last F is multiplied by the one factor that brings the median F/Fmsy to it. The
advice is the 35th percentile of the catch that follows. The reference points are the stochastic
ones of the long run. This is the procedure of SPiCT's management code. `safeguard` may then cut it.

A percentile of a year's catch has no equation on a grid of sizes, so it is taken from seeded paths.
The default 8,000 leave it right to about 0.5%.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from uq.display import Displayed
from uq.dynamics import (
    ConstantCatch,
    ConstantEffort,
    Policy,
    ReferencePoints,
    Stock,
    count_draws,
    deterministic_msy,
)
from uq.errors import InputError, require_choice
from uq.harvest.appraisal import LIMIT_OVER_BMSY, limit_size
from uq.harvest.blocks import require_kind
from uq.harvest.projection import Particles
from uq.harvest.reference_points import points_for_status
from uq.harvest.safeguard import NO_SAFEGUARD, Safeguard, cut_back, require_allowance
from uq.harvest.timetable import Yearly, end_of_catches, management_year, plan_interim
from uq.inference import Fit
from uq.limits import MAX_CATCH_OPTIONS, MAX_DRAWS, MAX_PROJECTED_YEARS, require_within
from uq.numerics.arrays import Array, Floats, as_numbers, as_whole, one_number, require

RuleName = Literal["ices", "per-draw"]
Row = dict[str, str | float]
RULE, SAFEGUARDED, INTERIM = "ICES rule", "With the safeguard", "Interim year"


@dataclass(frozen=True, eq=False, repr=False)
class IcesAdvice(Displayed):
    """The advised `catch` for `year`, and a `table` with a row for each scenario and year.

    The table has the medians of the year's catch, F and F/Fmsy; B/Bmsy at the year's end, with its
    95% interval; and the chance of then being below the limit.

    b_over_bmsy: the status that the rule saw, at the start of `year`.
    f_over_fmsy: the target that it set.
    capped: whether the cap on change set the rule's own catch.
    safeguard: the cut in that catch, if the safeguard called for one.
    """

    catch: float
    year: float
    table: pd.DataFrame
    _: KW_ONLY
    b_over_bmsy: float = np.nan
    f_over_fmsy: float = np.nan
    capped: bool = False
    safeguard: Safeguard | None = None

    @property
    def rule_catch(self) -> float:
        """The catch before the safeguard."""
        return self.safeguard.rule_catch if self.safeguard else self.catch

    def __repr__(self) -> str:
        return f"IcesAdvice(catch={self.catch:.4g}, year={self.year:g})"


@dataclass(frozen=True)
class _Rule:
    """The hockey stick and its fractiles. Its fields are as in `ices_advice`."""

    name: RuleName
    trigger: float
    closure: float
    percentile: float
    biomass_percentile: float
    f_percentile: float
    cap: Array | None
    safeguard: float

    def __post_init__(self) -> None:
        require_choice("rule", self.name, ("ices", "per-draw"))
        for name in ("percentile", "biomass_percentile", "f_percentile"):
            level = one_number(name, getattr(self, name))
            require(name, level, 1 <= level <= 99, "from 1 to 99, such as 35")
        trigger, closure = one_number("trigger", self.trigger), one_number("closure", self.closure)
        require("trigger", trigger, trigger > 0, "a multiple of Bmsy above 0, such as 0.5")
        require("closure", closure, 0 <= closure <= trigger, f"from 0 to the trigger, {trigger:g}")
        require_allowance(self.safeguard)
        if self.cap is not None:
            if self.cap.shape not in ((), (2,)):
                raise InputError(
                    f"cap is {self.cap}. Give one share, or those of a fall and a rise."
                )
            require("cap", self.cap, (self.cap >= 0) & (self.cap <= 1), "a share, such as 0.2")

    def target(self, status: Floats) -> Floats:
        return np.minimum(1, status / self.trigger) * (status >= self.closure)

    def advise(self, particles: Particles, last_advice: float | None) -> IcesAdvice:
        status = float(np.percentile(particles.b_over_bmsy, self.biomass_percentile))
        if self.name == "per-draw":
            F = particles.fmsy * self.target(particles.b_over_bmsy)
        else:
            # A low percentile is the cautious one, so here it counts from the top.
            ratios = particles.over_fmsy(particles.last_f)
            pressure = np.percentile(ratios, 100 - self.f_percentile, method="inverted_cdf")
            F = particles.last_f * self.target(status) / (pressure or np.inf)
        catch = wanted = float(np.percentile(particles.catch_under(F), self.percentile))
        least = 0.0
        if self.cap is not None and last_advice:
            fall, rise = np.broadcast_to(self.cap, 2)
            least = float(1 - fall) * last_advice if status >= self.trigger else 0.0
            catch = float(np.clip(wanted, least, (1 + rise) * last_advice))
        cut = cut_back(particles, catch, self.safeguard, least)
        return IcesAdvice(
            cut.catch if cut else catch,
            particles.stock.year,
            _NO_TABLE,
            b_over_bmsy=status,
            f_over_fmsy=float(self.target(status)),
            capped=catch != wanted,
            safeguard=cut,
        )

    def rows(self, name: str, particles: Particles, catch: float, years: int) -> Iterator[Row]:
        """A year of `catch`, and then the rule applied afresh in each of the other `years`."""
        for ahead in range(years):
            catch = self.advise(particles, catch).catch if ahead else catch
            (passed,) = particles.project(ConstantCatch(catch), 1)
            particles = passed.end
            yield passed.row(name)


_NO_TABLE = pd.DataFrame()


def ices_advice(
    stock: Stock | Fit,
    *,
    rule: RuleName = "ices",
    year: float | None = None,
    last_f: Floats | None = None,
    interim_f: Yearly | None = None,
    interim_catch: Yearly | None = None,
    trigger: float = 0.5,
    closure: float = LIMIT_OVER_BMSY,
    percentile: float = 35,
    biomass_percentile: float = 50,
    f_percentile: float = 50,
    cap: float | tuple[float, float] | None = None,
    safeguard: float = NO_SAFEGUARD,
    last_advice: float | None = None,
    scenarios: Mapping[str, Policy] | None = None,
    f_options: Sequence[float] = (),
    catch_options: Sequence[float] = (),
    years: int = 3,
    limit: Floats | None = None,
    reference_points: ReferencePoints | None = None,
    paths: int = 8000,
    seed: int = 1,
) -> IcesAdvice:
    """The ICES catch advice, and what follows from it and from other options.

    stock: a fit, which supplies `year`, `last_f` and `last_advice`; or a `Stock`.
    rule: "per-draw" applies the hockey stick to each draw's own size and deterministic reference
        points. It closes the fishery once `percentile` percent of the draws are below `closure`.
    year: the management year. For a `Stock` it follows the interim years, if there are any.
    last_f: the F of the last year, a number or draws. It goes on through the interim.
    interim_f, interim_catch: in its place, one F or catch for all the interim years, or a list with
        one for each. Where the data end within a year, the catch is that of the rest of it.
    trigger, closure: the multiples of Bmsy below which F is cut, and is zero.
    percentile, biomass_percentile, f_percentile: of the catch, B/Bmsy and Fmsy/F. Lower is safer.
    cap: the largest change from `last_advice`, as one share or as those of a fall and of a rise.
        Below the trigger it does not limit a fall.
    safeguard: the most that three years of the catch may add to the chance of being below `limit`.
        A riskier catch is cut back, as far as `cap` allows. At 1 none is.
    scenarios, f_options, catch_options: policies by name, Fs and catches to tabulate.
    years: how many the table covers after the interim. With 0 only the advice is computed.
    limit: a size, or one for each draw, for those risks; by default, 0.3 Bmsy.
    reference_points: each draw's, in place of the rule's own.
    """
    usual_year = None
    if isinstance(stock, Fit):
        fit, usual_year = stock, management_year(stock.series)
        stock = _start_of(fit, restated=interim_f is not None or interim_catch is not None)
        last_f = fit.current_f if last_f is None else last_f
        if last_advice is None:
            advised = fit.series.last_advice
            last_advice = fit.current_catch if advised is None else advised.catch
    require_kind("stock", stock, Stock)
    shares = None if cap is None else as_numbers("cap", cap)
    fractiles = percentile, biomass_percentile, f_percentile
    control = _Rule(rule, trigger, closure, *fractiles, shares, safeguard)
    if last_advice is not None:
        last_advice = float(_amounts("last_advice", one_number("last_advice", last_advice)))
    elif cap is not None:
        raise InputError("cap limits the change from the last advice. Give last_advice too.")
    years, paths = as_whole("years", years, 0), as_whole("paths", paths, 1)
    require_within("years", years, MAX_PROJECTED_YEARS, "Use uq.forecast for the long run.")
    require_within("paths", paths, MAX_DRAWS, "Ask for fewer.")
    options = _options(stock, scenarios, f_options, catch_options)
    if last_f is not None:
        last_f = _amounts("last_f", last_f)
    interim = plan_interim(stock, year, usual_year, catch=interim_catch, F=interim_f, last_f=last_f)
    if reference_points is None:
        reference_points = rule_reference_points(stock, rule)
    require_kind("reference_points", reference_points, ReferencePoints)

    per_draw = [ConstantEffort(x) for x in (last_f, reference_points.fmsy) if x is not None]
    draws = count_draws(stock, *per_draw, *options.values()) or 1
    counts = {"draws": draws, "paths": paths, "seed": as_whole("seed", seed, 0)}
    start = Particles.of(stock, reference_points, limit_size(stock, limit), last_f, **counts)
    rows: list[Row] = []
    for part in interim:
        (passed,) = start.project(part.policy.take(start.origin), part.years)
        rows, start = [*rows, passed.row(INTERIM)], passed.end

    advice = control.advise(start, last_advice)
    rows += replace(control, safeguard=NO_SAFEGUARD).rows(RULE, start, advice.rule_catch, years)
    if advice.catch < advice.rule_catch:
        rows += control.rows(SAFEGUARDED, start, advice.catch, years)
    for name, policy in options.items() if years else ():
        rows += [each.row(name) for each in start.project(policy.take(start.origin), years)]
    return IcesAdvice(**vars(advice) | {"table": pd.DataFrame(rows)})


def rule_reference_points(stock: Stock, rule: RuleName = "ices") -> ReferencePoints:
    """The reference points that `rule` uses."""
    return deterministic_msy(stock.growth) if rule == "per-draw" else points_for_status(stock)


def _start_of(fit: Fit, restated: bool) -> Stock:
    """Where the fit ends, or where its catches do if the user has `restated` the fishing since."""
    step = int(np.abs(fit.times - end_of_catches(fit.series)).argmin())
    return fit.stock_at(step) if restated else fit.stock


def _options(
    stock: Stock,
    scenarios: Mapping[str, Policy] | None,
    f_options: Sequence[float],
    catch_options: Sequence[float],
) -> dict[str, Policy]:
    scenarios = scenarios or {}
    if not isinstance(scenarios, Mapping):
        raise InputError(f"scenarios is {scenarios!r:.80}. Give a dict of policies by name.")
    for name, policy in scenarios.items():
        require_kind(f"The scenario {name!r}", policy, Policy)
        if name in (RULE, SAFEGUARDED, INTERIM):
            raise InputError(f"The scenario name {name!r} is taken by the table. Choose another.")
    options = dict(scenarios)
    for F in _amounts("f_options", f_options).ravel():
        options[f"F = {F:.10g}"] = ConstantEffort(F / stock.q)
    for catch in _amounts("catch_options", catch_options).ravel():
        options[f"Catch = {catch:,.10g}"] = ConstantCatch(catch)
    require_within("The number of catch options", len(options), MAX_CATCH_OPTIONS, "Give fewer.")
    return options


def _amounts(name: str, value: object) -> Array:
    numbers = as_numbers(name, value)
    require(name, numbers, np.isfinite(numbers) & (numbers >= 0), "finite and 0 or more")
    return numbers
