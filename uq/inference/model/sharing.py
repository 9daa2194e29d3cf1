"""Which observations have one catchability, and which have one tau.

A block of years with its own q becomes a series of its own, such as "survey_1995-2003", which
keeps the tau of the series that it came from. A group goes by its members, as in "q[north+south]".
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

from uq.errors import InputError, suggest
from uq.inference.model.design import Design
from uq.series.series import SAME_TIME, Series

Groups = bool | list[list[str]]
Blocks = Mapping[str, list[list[float]]]


def read_groups(option: str, given: Any) -> Groups:
    """True, False, or lists of the names of series. One list alone is one group."""
    if isinstance(given, int | np.bool_) and given in (True, False):
        return bool(given)
    groups = [given] if _is_list(given, str) and given else given
    if not (_is_list(groups, list | tuple) and all(_is_list(g, str) and g[1:] for g in groups)):
        raise InputError(
            f"{option} is {given!r}. Give True or False, or groups of two or more series, such as "
            "[['index_north', 'index_south']]."
        )
    names = [name for group in groups for name in group]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{option} names {repeated[0]!r} twice. Put each series in one group.")
    return [list(group) for group in groups] or False


def read_blocks(given: Any) -> Blocks:
    """For each series, the first and last year of each block, in order. One pair is one block."""
    example = "such as {'index_survey': [(1995, 2003)]}"
    if not isinstance(given, Mapping):
        raise InputError(f"q_blocks is {given!r}. Give the years by series, {example}.")
    blocks = {}
    for name, stated in given.items():
        spans = [stated] if _is_list(stated, Real) else stated
        if not (_is_list(spans, list | tuple) and all(map(_is_span, spans))):
            raise InputError(
                f"q_blocks has {stated!r} for {name}. Give each block's first and last year, "
                f"{example}."
            )
        blocks[name] = sorted([float(first), float(last)] for first, last in spans)
        if any(later[0] <= earlier[1] for earlier, later in pairwise(blocks[name])):
            raise InputError(f"The q_blocks of {name} overlap: {stated!r}. Put each year in one.")
    return blocks


def require_known_series(series: Series, blocks: Blocks, q: Groups, tau: Groups) -> None:
    """Refuse a name that `series` lacks, and a q for a biomass."""
    for option, names, observed in (
        ("q_blocks", list(blocks), series.observed),
        ("shared_q", _members(q), split_blocks(series, blocks).observed),
        ("shared_tau", _members(tau), series.observed),
    ):
        kinds = {each.name: each.kind for each in observed}
        for name in names:
            if name not in kinds:
                raise InputError(
                    f"{option} names {name!r}, which is not an observed series. "
                    f"{suggest(name, list(kinds))}"
                )
            if kinds[name] == "biomass" and option != "shared_tau":
                raise InputError(
                    f"{option} names {name!r}, a biomass, whose q is 1. Leave it out, or read it "
                    "as an index."
                )


def split_blocks(series: Series, blocks: Blocks) -> Series:
    """`series` with each block of years as an observed series of its own."""
    if not blocks:
        return series
    observed = []
    for each in series.observed:
        rest, parts = each.values, []
        for name, inside in _block_steps(series, each.name, blocks):
            parts.append(replace(each, name=name, values=np.where(inside, rest, np.nan)))
            rest = np.where(inside, np.nan, rest)
        observed += [replace(each, values=rest), *parts]
    return replace(series, observed=tuple(observed))


def without_new_blocks(series: Series, past: Series, blocks: Blocks) -> Series:
    """`series` less the values whose q a fit to its `past` cannot know."""
    if not blocks:
        return series
    seen = {each.name for each in split_blocks(past, blocks).observed if each.count}
    observed = []
    for each in series.observed:
        known = np.full(series.time.size, each.name in seen)
        for name, inside in _block_steps(series, each.name, blocks):
            known[inside] = name in seen
        observed.append(replace(each, values=np.where(known, each.values, np.nan)))
    return replace(series, observed=tuple(observed))


def with_groups(design: Design, blocks: Blocks, q: Groups, tau: Groups) -> Design:
    """The design of a split series, with the source and the groups of each of its series."""
    source = {_block_name(name, span): name for name, spans in blocks.items() for span in spans}
    sources = tuple(source.get(name, name) for name in design.names)
    return replace(
        design, sources=sources, q_groups=_labels(design.names, q), tau_groups=_labels(sources, tau)
    )


def q_names(design: Design) -> tuple[str | None, ...]:
    """The name of each observed series' catchability, or None for a biomass, whose q is 1."""
    pairs = list(zip(design.q_groups, design.is_absolute, strict=True))
    alone = len({group for group, absolute in pairs if not absolute}) == 1
    return tuple(None if absolute else "q" if alone else f"q[{g}]" for g, absolute in pairs)


def tau_names(design: Design) -> tuple[str, ...]:
    """The name of each observed series' tau."""
    alone = len(set(design.tau_groups)) == 1
    return tuple("tau" if alone else f"tau[{group}]" for group in design.tau_groups)


def _labels(names: Sequence[str], groups: Groups) -> tuple[str, ...]:
    listed = ([list(dict.fromkeys(names))] * groups) if isinstance(groups, bool) else groups
    label = {name: "+".join(group) for group in listed for name in group}
    return tuple(label.get(name, name) for name in names)


def _block_steps(series: Series, name: str, blocks: Blocks) -> Iterator[tuple[str, np.ndarray]]:
    years = np.floor(series.time + SAME_TIME)
    for first, last in blocks.get(name, ()):
        yield _block_name(name, [first, last]), (years >= first) & (years <= last)


def _block_name(name: str, span: Sequence[float]) -> str:
    return f"{name}_{span[0]:g}-{span[1]:g}"


def _members(groups: Groups) -> list[str]:
    return [] if isinstance(groups, bool) else [name for group in groups for name in group]


def _is_list(value: Any, kind: Any) -> bool:
    return isinstance(value, list | tuple) and all(isinstance(each, kind) for each in value)


def _is_span(span: Any) -> bool:
    whole = _is_list(span, Real) and all(float(year).is_integer() for year in span)
    return whole and len(span) == 2 and span[0] <= span[1]
