"""Errors and timings: the column that each tells of, and errors brought to the log scale.

A lognormal value whose coefficient of variation is cv has a standard error of sqrt(ln(1 + cv²))
in logs, and a standard error s on the natural scale is a cv of s / value.
"""

from collections.abc import Sequence

import numpy as np

from uq.numerics.arrays import Array
from uq.series.columns.candidates import value_headers
from uq.series.columns.choices import COMPANION_ROLES, Column, Keys
from uq.series.remarks import Remarks
from uq.series.words.meanings import meaning_of, names_for, role_in_name, subject_words

# An error of 1 in logs is a factor of 50 from end to end of a 95% interval: hardly a measurement.
_LARGE_ERROR = 1.0
_SMALL_ERROR = 0.01
_LARGEST_CV = 3.0
# The roles of columns that may have an error of their own, whether or not they are in use.
_MEASURES = ("index", "biomass", "spawners", "status", "other")


def owner_in_other_file(
    error: Column, keys: Keys, catches: Sequence[Column], observed: Sequence[Column]
) -> Column | None:
    """The column that one in a file of errors goes with, in use or not: by name, else by place."""
    is_of_catch = role_in_name(error.table.names) == "catch"
    own = value_headers(error.table, keys)
    tables = dict.fromkeys(column.table for column in (catches if is_of_catch else observed))
    partners = {table: value_headers(table, keys) for table in tables}
    for table, theirs in partners.items():
        if error.header in theirs:
            if sorted(own) == sorted(theirs) and own != theirs:
                table.remarks.warn(
                    f"{error.table.source} has the headers of {table.source} in another order. "
                    "They were paired by name, where JABBA would pair them by position."
                )
            return Column(table, error.header)
    if by_name := subject_words(error.header) and owner_of(error, catches, observed, guess=False):
        return by_name
    for table, theirs in partners.items():
        theirs = [
            header for header in theirs if table.meaning(header).role != "catch" or is_of_catch
        ]
        if len(theirs) == len(own) and error.header in own:
            partner = theirs[own.index(error.header)]
            table.remarks.note(
                f"{error.table.source} was paired with {table.source} by position, as JABBA does."
            )
            return None if partner in own else Column(table, partner)
    return owner_of(error, catches, observed)


def owner_of(
    companion: Column, catches: Sequence[Column], observed: Sequence[Column], *, guess: bool = True
) -> Column | None:
    """The column in use that an error or a timing names or, if it names none, stands after."""
    wanted = set(subject_words(companion.header))
    beside = [column for column in (*observed, *catches) if column.table is companion.table]
    if companion.table.label and not beside:
        return None
    if not wanted:
        return _nearest(companion, beside, observed)
    for fits in (
        lambda header: header == companion.header,
        lambda header: set(subject_words(header)) - {"index"} == wanted - {"index"},
        lambda header: wanted <= names_for(header),
    ):
        if len(found := [c for c in beside or (*observed, *catches) if fits(c.header)]) == 1:
            return found[0]
    sizes = [column for column in observed if column in beside]
    if (number := "".join(wanted)).isdecimal() and len(sizes) > 1:
        # se1 and se2 after two series that have no numbers.
        own = (meaning_of(header).role for header in companion.table.filled)
        if sum(role == companion.meaning.role for role in own) == len(sizes) >= int(number) > 0:
            return sizes[int(number) - 1]
    # The user has named this column as an error, and its header means nothing here.
    is_foreign = meaning_of(companion.header).role == "unknown" and beside
    if guess and is_foreign and not has_namesake(companion):
        return _nearest(companion, beside, observed)
    return None


def has_namesake(companion: Column) -> bool:
    """Whether a companion names a column of its table, which may be one that is not in use."""
    wanted = set(subject_words(companion.header))
    others = (header for header in companion.table.headers if header != companion.header)
    return bool(wanted) and any(wanted <= set(subject_words(header)) for header in others)


def _nearest(companion: Column, beside: list[Column], observed: Sequence[Column]) -> Column | None:
    """The column just before it; failing that, the only observed series."""
    headers = companion.table.headers
    before = [
        header
        for header in headers[: headers.index(companion.header)]
        if meaning_of(header).role not in (*COMPANION_ROLES, "bound")
        and header in companion.table.filled
    ]
    rivals = [h for h in headers if meaning_of(h).role == meaning_of(companion.header).role]
    only = [column for column in observed if column in beside] or list(observed)
    previous = Column(companion.table, before[-1]) if before else None
    has_observed = any(column in beside for column in observed)
    if previous in only or (previous in beside and (len(rivals) > 1 or not has_observed)):
        return previous
    if companion.table.label and not has_observed:
        return None
    follows_other = bool(before) and meaning_of(before[-1]).role in _MEASURES
    return only[0] if len(only) == 1 and not follows_other else None


def log_errors(column: Column, role: str, errors: Array, values: Array, remarks: Remarks) -> Array:
    """Standard errors in logs, from `errors` of the kind `role` that belong to `values`."""
    known = (errors > 0) & (values > 0)
    if role == "natural_se":
        errors = errors / np.where(known, values, 1)
    elif role != "cv":
        return np.where(known, errors, 0.0)
    elif known.any() and "%" in column.header and np.median(errors[known]) > 1:
        errors = errors / 100
    elif known.any() and np.median(errors[known]) > _LARGEST_CV:
        remarks.warn(
            f"{column} was read as a percentage. If it is a standard error in the units of its "
            "series, give --column natural_se=NAME."
        )
        errors = errors / 100
    return np.where(known, np.sqrt(np.log1p(errors**2)), 0.0)


def is_surely_in_logs(errors: Array, values: Array) -> bool:
    """Whether errors stay put, or fall, as their values rise: natural ones would rise too."""
    known = (errors > 0) & (values > 0)
    if known.sum() < 6 or np.std(np.log(values[known])) < 0.2 or errors[known].max() > _LARGE_ERROR:
        return False
    return bool(np.polyfit(np.log(values[known]), np.log(errors[known]), 1)[0] < 1e-6)


def judge_scale(column: Column, errors: Array, values: Array, remarks: Remarks) -> str:
    """Whether errors of unstated scale are "se", in logs, or "natural_se", or "doubtful".

    On the natural scale, errors rise with their values; in logs, they have no reason to.
    """
    known = (errors > 0) & (values > 0)
    errors, values = errors[known], values[known]
    if not known.any():
        return "se"
    typical, as_cv = np.median(errors), np.median(errors / values)
    varied = errors.size >= 6 and np.ptp(np.log([errors, values]), axis=1).min() > 1e-6
    steadier = varied and np.std(np.log(errors / values)) < np.std(np.log(errors))
    link = np.corrcoef(np.log(errors), np.log(values))[0, 1] if steadier else 0.0
    if as_cv < _LARGE_ERROR < (errors.max() if link > 0.6 else typical):
        remarks.warn(
            f"{column} seems to be on the natural scale, not the log scale: it reaches "
            f"{errors.max():.3g}. It was divided by its series and brought to the log scale. "
            "--column natural_se=NAME confirms that, and --column se=NAME takes it as it is."
        )
        return "natural_se"
    could_be_cv = _SMALL_ERROR < as_cv < _LARGE_ERROR
    is_odd = link > 0.8 or typical <= _SMALL_ERROR
    return "doubtful" if (could_be_cv and is_odd) or typical > _LARGEST_CV else "se"
