"""Next year's catch by the ICES rule, beside the other options."""

import math
from dataclasses import replace

from uq.dynamics import ConstantEffort, Policy
from uq.harvest import ices_advice
from uq.harvest.ices import INTERIM, rule_reference_points
from uq.harvest.timetable import yearly_catches
from uq.study.policy.results import CatchOptions, IcesCatch
from uq.study.subject.subject import Subject

_PASSED_ON = {
    "rule",
    "interim_f",
    "trigger",
    "closure",
    "percentile",
    "biomass_percentile",
    "f_percentile",
    "cap",
    "safeguard",
    "last_advice",
    "f_options",
    "catch_options",
    "years",
}


def tabulate_catches(subject: Subject) -> CatchOptions:
    """The ICES catch, beside no fishing, Fmsy, current fishing and the user's options."""
    subject = replace(subject, kept=None) if subject.kept is not None else subject
    settings, stock, fit = subject.model.policy, subject.stock, subject.fit
    series, quota = subject.observed if subject.is_drawn else None, subject.current_catch
    points = rule_reference_points(stock, settings.rule)
    scenarios: dict[str, Policy] = {
        "No fishing": ConstantEffort(0.0),
        "Fmsy": ConstantEffort(points.fmsy / stock.q),
    }
    if subject.model.fishing is not None:
        scenarios["Current fishing"] = subject.policy
    elif subject.is_drawn:
        scenarios["Current F"] = subject.policy
    if subject.current_catch is not None:
        scenarios["Current catch"] = subject.current_catch
    # A stock with no calendar counts its years from 1.
    shift = 0 if stock.year else 1
    year = None if settings.year is None else settings.year - shift
    if settings.interim_catch is False and year is None:
        year = math.ceil(stock.year)
    advice = ices_advice(
        fit or stock,
        year=year,
        last_f=subject.given.current_f if subject.given and quota else None,
        interim_catch=None if settings.interim_catch is False else settings.interim_catch,
        scenarios=scenarios,
        limit=subject.limit,
        reference_points=points,
        seed=subject.model.seed,
        **settings.model_dump(include=_PASSED_ON),
    )
    table = advice.table.assign(year=advice.table["year"] + shift)
    interim = table[table["scenario"] == INTERIM]
    return CatchOptions(
        ices=IcesCatch(
            catch=advice.rule_catch,
            year=advice.year + shift,
            interim_catch=float(f"{interim['catch'].iloc[-1]:.10g}") if len(interim) else None,
            last_catch=float(quota.catch) if quota else None,
            largest_catch=float(yearly_catches(series).max()) if quota and series else None,
            rule=settings.rule,
            b_over_bmsy=advice.b_over_bmsy,
            f_over_fmsy=advice.f_over_fmsy,
            capped=advice.capped,
            safeguard=advice.safeguard,
        ),
        policy_catch_table=table,
        interim=interim,
    )
