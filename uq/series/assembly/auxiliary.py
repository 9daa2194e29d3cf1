"""Covariates and past advice: columns that go with a series, but do not set its years."""

import re
from dataclasses import replace

import numpy as np

from uq.errors import InputError
from uq.series.assembly.joining import to_unit
from uq.series.assembly.steps import periods
from uq.series.columns.choices import Column, Keys
from uq.series.columns.measurements import Measured, read_column
from uq.series.columns.roles import Roles
from uq.series.columns.times import read_times
from uq.series.remarks import LEFT_OUT, Remarks, runs
from uq.series.series import SAME_TIME, AdvisedCatch, Series


def with_auxiliary(series: Series, keys: Keys, roles: Roles, remarks: Remarks) -> Series:
    """`series` with the covariates and the advice of `roles`."""
    covariates = {}
    for column in roles.covariates:
        name = re.sub(r"(?i)^covariate[_ .]+", "", column.header)
        covariates[name] = _step_means(_read(column, "covariate", keys), series, remarks)
        column.became("a covariate")
    advice = _advice(roles.advice, keys, series.unit, remarks) if roles.advice else ()
    return replace(series, covariates=covariates, advice=advice)


def _read(column: Column, role: str, keys: Keys) -> Measured:
    # The rows that lack this column are no loss, so nothing is noted of them.
    quiet = replace(column.table, remarks=Remarks())
    timed = read_times(quiet, keys[column.table], [column.header])
    loud = replace(timed, table=replace(timed.table, remarks=column.table.remarks))
    return read_column(column, role, loud)


def _step_means(covariate: Measured, series: Series, remarks: Remarks) -> np.ndarray:
    """The mean of the values whose periods reach into each step."""
    means = np.full(series.time.size, np.nan)
    if covariate.values.size:
        start, length = periods(covariate)
        first = np.searchsorted(start + length, series.time + SAME_TIME)
        last = np.searchsorted(start, series.time + series.step - SAME_TIME)
        for step in np.flatnonzero(last > first):
            means[step] = covariate.values[first[step] : last[step]].mean()
    if np.isnan(means).all():
        raise InputError(
            f"The covariate {covariate.column} has no value from {series.time[0]:g} to "
            f"{series.time[-1]:g}, the years of the series. Check its years."
        )
    if np.isnan(means).any():
        gaps = runs(np.floor(series.time[np.isnan(means)]))
        remarks.note(f"The covariate {covariate.column.name} has no value in {gaps}.")
    return means


def _advice(column: Column, keys: Keys, unit: str, remarks: Remarks) -> tuple[AdvisedCatch, ...]:
    try:
        advice = _read(column, "advice", keys)
    except InputError as error:
        # Tables of advice hold words too, and a fit does not need them.
        remarks.warn(f"The advice was left out. {error}")
        column.became(LEFT_OUT)
        return ()
    column.became("the advised catch")
    catches = advice.values * to_unit(advice, unit, remarks)
    return tuple(map(AdvisedCatch, advice.start.tolist(), catches.tolist()))
