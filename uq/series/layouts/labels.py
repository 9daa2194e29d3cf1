"""Tables in which a column says which fleet, survey, site or variable each row is of.

Each label gets a table of its own. Later steps add up their catches and fit their indices apart.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from uq import limits
from uq.series.cells.contents import as_text, is_gap, is_value
from uq.series.cells.grid import to_cell
from uq.series.cells.table import RawTable
from uq.series.columns.choices import COMPANION_ROLES, Choices, Column, time_columns
from uq.series.remarks import listed, quoted, runs
from uq.series.words import vocabulary as known
from uq.series.words.meanings import (
    Meaning,
    is_abundance,
    is_summary,
    is_unnamed,
    meaning_of,
    names_for,
    names_units,
    role_in_name,
)

_LABELS = known.FLEET_LABELS | known.SURVEY_LABELS | known.SITE_LABELS | known.AREA_LABELS
_MEASURED = ("catch", "index", "biomass", "spawners", "effort", "count")
# A few repeats are slips, to be refused with their rows. More are the table's shape.
_SLIPS = 0.2
_FEWEST_ROWS = 3


def by_label(table: RawTable, choices: Choices) -> list[RawTable]:
    """A table for each label, after one of the columns that all share; none without labels."""
    keys, named = list(time_columns(table, choices).values()), choices.within(table)
    if not keys:
        return []
    timed = table.cells[table.cells[keys].map(is_value).any(axis=1)]
    chosen = [header for header in table.headers if named.get(header) == "group"]
    labels = chosen or _find_labels(table, timed, keys, named)
    if not labels:
        return []
    roles = {
        header: named.get(header) or table.meaning(header).role
        for header in table.filled
        if header not in keys + labels and (table.is_numeric(header) or table.has_digits(header))
    }
    repeats = bool(timed.duplicated(keys).any())
    shared = _shared(table, timed, keys, roles, repeats)
    if chosen and not repeats:
        shared = [header for header in shared if roles[header] != "biomass"]
    own = {header: role for header, role in roles.items() if header not in shared}
    kinds = set(known.words(" ".join(labels)))
    if not own or not (chosen or _may_split(table, own, kinds)):
        return []
    if not (chosen or timed.duplicated(keys[:1]).any()):
        _tell_of_change(table, timed, keys[0], labels[0], own)
    texts = [header for header in table.headers if header not in [*keys, *roles]]
    parts = [
        _labelled(table, rows[[h for h in table.headers if h in [*keys, *texts, *own]]], name)
        for name, rows in _groups(table, labels, own).items()
    ]
    if any(table.meaning(header).role == "unknown" for header in own):
        parts = _as_variables(parts, own, named, kinds)
    parts = [_as_survey(part, own) for part in parts]
    if not shared:
        return parts
    common = table.cells[[header for header in table.headers if header in keys + shared]]
    return [replace(table, cells=_one_row_a_time(common, keys) if repeats else common), *parts]


def _find_labels(
    table: RawTable, timed: pd.DataFrame, keys: list[str], named: dict[str, str]
) -> list[str]:
    """The column that tells the rows of one time apart, or several that do so together."""
    varied = [h for h in table.filled if h not in keys and h not in named]
    varied = [h for h in varied if len(set(timed[h]) - {""}) > 1 and not names_units(h)]
    told = [header for header in varied if _is_label(table, header)]
    repeated = timed.duplicated(keys).mean() if len(timed) else 0
    if not repeated:
        # Labels that follow each other: a change of ship, or of source.
        runs_long = [h for h in told if timed[h].value_counts().median() >= _FEWEST_ROWS]
        return [h for h in runs_long if not set(known.words(h)) & known.AREA_LABELS][:1]
    texts = [h for h in varied if not (table.is_numeric(h) or table.has_digits(h) or h in told)]
    texts = [h for h in texts if not set(known.words(h)) & known.RIVAL_LABELS and repeated > _SLIPS]
    for labels in (*([header] for header in told + texts), told, told + texts):
        is_modest = labels and 2 * len(timed.drop_duplicates(labels)) <= len(timed)
        if is_modest and timed.duplicated(keys + labels).mean() <= _SLIPS * repeated:
            return labels
    return []


def _is_label(table: RawTable, header: str) -> bool:
    """Whether the header is that of labels, and the cells are names or a few whole numbers."""
    own = set(known.words(header)) - known.LABEL_FILLERS
    if not own or not own <= _LABELS or is_unnamed(header):
        return False
    if not table.is_numeric(header):
        return not table.has_digits(header) or meaning_of(header).role != "index"
    codes = table.likely_numbers(header)
    codes = codes[np.isfinite(codes)]
    if (codes % 1).any() or _FEWEST_ROWS * np.unique(codes).size > codes.size:
        return False
    # Under "index" or "survey", small whole numbers are values unless another column has those.
    rivals = (h for h in table.filled if h != header and table.is_numeric(h))
    has_values = any(table.meaning(h).role in ("unknown", "index", "biomass") for h in rivals)
    return meaning_of(header).role != "index" or has_values


def _shared(
    table: RawTable, timed: pd.DataFrame, keys: list[str], roles: dict[str, str], repeats: bool
) -> list[str]:
    """The columns that are not of one label, such as a catch written on every survey's row."""
    shared: list[str] = []
    previous = None
    catches = [header for header, role in roles.items() if role == "catch"]
    for header, role in roles.items():
        if role in COMPANION_ROLES:
            owner = catches[0] if catches and "catch" in names_for(header) else previous
            shared += [header] if owner in shared else []
            continue
        previous = header
        if not repeats:
            is_shared = role not in ("index", "count", "spawners", "unknown")
        else:
            values = timed[~timed[header].map(is_gap).astype(bool)].groupby(keys)[header]
            is_copied = values.size().max() > 1 or role in ("catch", "covariate", "advice")
            is_shared = is_copied and values.nunique().max() == 1
        shared += [header] if is_shared else []
    return shared


def _may_split(table: RawTable, own: dict[str, str], kinds: set[str]) -> bool:
    """Regions or species may be stocks of their own, so their catches are not added unasked."""
    roles = set(own.values())
    if not roles & {*_MEASURED, "unknown"}:
        return False
    are_fleets = kinds - known.LABEL_FILLERS <= known.FLEET_LABELS
    is_counted = "count" in roles or any(map(is_abundance, own))
    if is_counted and kinds & known.SURVEY_LABELS - {"series"}:
        # Two observers' counts are of the same animals, and must not be added up as sites.
        return False
    has_catch = "catch" in roles or (
        role_in_name(table.names) == "catch" and not roles & {*_MEASURED}
    )
    if has_catch and not (are_fleets or (is_counted and kinds & known.SITE_LABELS)):
        return False
    if "effort" in roles and "catch" not in roles and "index" not in roles:
        return False
    return "biomass" not in roles or bool(kinds & known.SURVEY_LABELS)


def _tell_of_change(
    table: RawTable, timed: pd.DataFrame, year: str, label: str, own: dict[str, str]
) -> None:
    sizes = [header for header, role in own.items() if role not in COMPANION_ROLES]
    seen = timed[~timed[sizes].map(is_gap).all(axis=1) & (timed[label] != "")]
    spans = [
        f"{quoted(name)} in {runs(np.floor(replace(table, cells=rows).likely_numbers(year)))}"
        if table.is_numeric(year)
        else quoted(name)
        for name, rows in seen.groupby(label, sort=False)
    ]
    if len(spans) > 1:
        table.remarks.warn(
            f"{Column(table, label)} changes: it is {listed(spans, 6, str)}. So {listed(sizes)} "
            "was split into series with a catchability each. If it is one series throughout, give "
            "--column ignore=NAME for the label."
        )


def _groups(table: RawTable, labels: list[str], own: dict[str, str]) -> dict[str, pd.DataFrame]:
    """Each label's rows. A label may be written only in the first of them."""
    cells = table.cells[labels].map(lambda cell: as_text(cell).removesuffix(".0").rstrip(".,; "))
    names = cells.mask(cells == "").ffill().bfill().fillna("").agg(" ".join, axis=1)
    spellings = {name.casefold(): name for name in reversed(names.unique())}
    names = names.str.casefold().map(spellings)
    if {"catch", "count"} & set(own.values()) or role_in_name(table.names) == "catch":
        totals = names.map(is_summary).to_numpy(dtype=bool)
        table, names = table.without(totals, "as totals"), names[~totals]
    limits.require_within(
        f"The number of labels under {listed(labels)} in {table.source}",
        names.nunique(),
        limits.MAX_LABELS,
        "Add the rows up by year, or keep only those that you need.",
    )
    groups = table.cells.drop(columns=labels).groupby(names.to_numpy(), sort=False)
    return {str(name): rows.reindex(columns=table.headers, fill_value="") for name, rows in groups}


def _labelled(table: RawTable, cells: pd.DataFrame, label: str) -> RawTable:
    part = replace(table, cells=cells.astype(object), label=label)
    sizes = [header for header in part.filled if table.meaning(header).role in ("index", "count")]
    # A survey's recruits are no index of the stock.
    aside = dict.fromkeys(sizes if meaning_of(label).role == "other" else [], Meaning("other"))
    return replace(part, stated={**table.stated, **aside})


def _as_variables(
    parts: list[RawTable], own: dict[str, str], named: dict[str, str], kinds: set[str]
) -> list[RawTable]:
    """Under a header such as "value", the label says what the numbers are."""
    values = [
        header
        for header, role in own.items()
        if role not in (*COMPANION_ROLES, "year", "ignore")
        and any(len(set(part.column(header))) > 1 for part in parts)
    ]
    if len(values) != 1 or values[0] in named or own[values[0]] != "unknown":
        return parts
    (value,) = values
    if any(meaning_of(part.label).role in _MEASURED for part in parts):
        return [_renamed(part, value) for part in parts]
    if kinds & known.INDEX:
        return [replace(part, stated={**part.stated, value: Meaning("index")}) for part in parts]
    return parts


def _renamed(part: RawTable, value: str) -> RawTable:
    name = part.label if part.label not in part.headers else f"{part.label} ({value})"
    unit_columns = [header for header in part.filled if names_units(header)][:1]
    stated = sorted({as_text(cell) for h in unit_columns for cell in part.column(h)} - {""})
    cells = part.cells.rename(columns={value: name})
    return replace(part, cells=cells, label="", units={name: " or ".join(stated)})


def _as_survey(part: RawTable, own: dict[str, str]) -> RawTable:
    """One label's biomass is not the stock's, and its effort took only its own catch."""
    first = {role: header for header, role in reversed(own.items()) if header in part.filled}
    if "biomass" in first:
        return replace(part, stated={**part.stated, first["biomass"]: Meaning("index")})
    if "effort" not in first:
        return part
    aside = {**part.stated, first["effort"]: Meaning("other")}
    if "index" in own.values() or "catch" not in first:
        return replace(part, stated=aside)
    catch, effort = (part.likely_numbers(first[role]) for role in ("catch", "effort"))
    rates = catch / np.where((effort > 0) & (catch > 0), effort, np.nan)
    part.remarks.note(f"{part.source}: each label's catch over its effort is a mid-year index.")
    part = part.with_column("CPUE", map(to_cell, rates))
    return replace(part.with_column("timing", [0.5] * rates.size), stated=aside)


def _one_row_a_time(cells: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    values = cells.drop(columns=keys)
    first = values.mask(values.map(is_gap)).groupby([cells[key] for key in keys]).transform("first")
    filled = pd.concat([cells[keys], first.astype(object).fillna("")], axis=1)[list(cells)]
    return filled.drop_duplicates(keys).astype(object)
