"""The tables among R's objects: SPiCT's input lists, JABBA's lists and data frames."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from uq.errors import InputError, suggest
from uq.series.remarks import Remarks, listed
from uq.series.words.meanings import error_in_name, is_known, role_in_name

SPICT_CATCH, SPICT_EFFORT = 1, 999
_SHORTEST_VECTOR = 5


class Frames(NamedTuple):
    """The chosen tables of an R file, each under its path in R, such as `bet$cpue`."""

    source: str
    frames: dict[str, pd.DataFrame]
    remarks: Remarks


class _Found(NamedTuple):
    """One table, or those of one stock. `is_input`: they are laid out for SPiCT or JABBA."""

    path: str
    frames: dict[str, pd.DataFrame]
    is_input: bool


def r_tables(content: Any, source: str, wanted: Sequence[str]) -> Frames:
    """The objects named in `wanted`, or else the data. Several tools' lists are several stocks."""
    remarks = Remarks()
    roots = [(path, _object_at(content, path, source)) for path in wanted] or [("", content)]
    every = [each for path, root in roots for each in _search(root, path, source)]
    if not every:
        raise InputError(
            f"{source} is an R file with no data frame, SPiCT input or JABBA list"
            f"{f' under {listed(wanted)}' if wanted else ''}. In R, save the table with "
            'write.csv(x, "stock.csv", row.names = FALSE).'
        )
    inputs = [each for each in every if each.is_input]
    found = inputs or [each for each in every if _has_known_header(each)] or every
    if len(wanted) > 1:
        found, inputs = every, []
    elif len(found) > 1 and not inputs:
        raise InputError(
            f"{source} holds several tables: {listed(each.path for each in found)}. Choose one "
            "with --sheet NAME, or repeat it to join several."
        )
    paths = [each.path for each in found]
    if unused := [each.path for each in every if each.path not in paths]:
        remarks.note(f"{source}: objects left out: {listed(unused)}. --sheet chooses another.")
    frames = {}
    for each, stock in zip(found, _stock_names(paths), strict=True):
        for path, frame in each.frames.items():
            frames[path] = frame.assign(stock=stock) if len(inputs) > 1 else frame
    return Frames(source, frames, remarks)


def _stock_names(paths: list[str]) -> list[str]:
    last = [path.rpartition("$")[2] for path in paths]
    return last if len(set(last)) == len(last) else paths


def _has_known_header(found: _Found) -> bool:
    return any(is_known(str(name)) for frame in found.frames.values() for name in frame)


def _members(value: Any) -> dict[str, Any]:
    if isinstance(value, list):
        return {str(place): member for place, member in enumerate(value, 1)}
    return value if isinstance(value, dict) else {}


def _joined(path: str, name: str) -> str:
    return f"{path}${name}" if path else name


def _object_at(content: Any, path: str, source: str) -> Any:
    """The object that a path names. The name of a workspace's only object may be left out."""
    for name in path.split("$"):
        while name not in (members := _members(content)) and len(members) == 1:
            (inner,) = members.values()
            if not _members(inner):
                break
            content = inner
        if name not in members:
            raise InputError(f"{source} has no object {path!r}. {suggest(name, members)}")
        content = members[name]
    return content


def _search(value: Any, path: str, source: str) -> Iterator[_Found]:
    if isinstance(value, pd.DataFrame):
        if not value.empty:
            yield _Found(path, {path: value}, is_input=False)
        return
    members = _members(value)
    # A fitted model holds its input, beside much that only looks like data.
    members = _members(members.get("inputseries")) or members
    if "opt" in members and "obsC" in _members(members.get("inp")):
        members = members["inp"]
    if "obsC" in members:
        yield _Found(path, {path: _spict_frame(members, f"{source} {path}".strip())}, is_input=True)
        return
    if parts := _jabba_frames(members):
        yield _Found(path, {_joined(path, name): part for name, part in parts.items()}, True)
    elif isinstance(value, dict) and (frame := _frame_of_vectors(members)) is not None:
        yield _Found(path, {path: frame}, is_input=False)
    for name, member in members.items():
        if name not in parts:
            yield from _search(member, _joined(path, name), source)


def _jabba_frames(members: dict[str, Any]) -> dict[str, pd.DataFrame]:
    """Data frames that are named as the catch, the indices and their errors, one of each."""
    frames = {name: each for name, each in members.items() if isinstance(each, pd.DataFrame)}
    roles = {name: error_in_name((name,)) or role_in_name((name,)) for name in frames}
    counts = Counter(filter(None, roles.values()))
    if counts["catch"] != 1 or len(counts) < 2 or max(counts.values()) > 1:
        return {}
    return {name: frames[name] for name, role in roles.items() if role}


def _frame_of_vectors(members: dict[str, Any]) -> pd.DataFrame | None:
    vectors = {
        name: member
        for name, member in members.items()
        if isinstance(member, np.ndarray) and member.size >= _SHORTEST_VECTOR
    }
    if len(vectors) < 2:
        return None
    if len({vector.size for vector in vectors.values()}) > 1:
        return None
    return pd.DataFrame(vectors, index=pd.RangeIndex(1, len(next(iter(vectors.values()))) + 1))


def _spict_frame(inp: dict[str, Any], place: str) -> pd.DataFrame:
    """An input list as SPiCT's long table."""
    blocks = [_spict_block(inp, "C", 0, SPICT_CATCH, place)]
    for number in range(len(_vectors(inp.get("obsI")))):
        blocks.append(_spict_block(inp, "I", number, SPICT_CATCH + 1 + number, place))
    if _vectors(inp.get("obsE")):
        blocks.append(_spict_block(inp, "E", 0, SPICT_EFFORT, place))
    frame = pd.concat(blocks, ignore_index=True)
    return frame.set_axis(frame.index + 1)


def _vectors(value: Any) -> list[Any]:
    """One vector or a list of them, as SPiCT takes either."""
    if isinstance(value, pd.DataFrame):
        return [column.to_numpy() for _, column in value.items()]
    found = [value] if isinstance(value, np.ndarray) else list(_members(value).values())
    return [each for each in found if isinstance(each, np.ndarray) and each.size]


def _spict_block(
    inp: dict[str, Any], letter: str, number: int, fleet: int, place: str
) -> pd.DataFrame:
    def own(stem: str) -> Any:
        return next(iter(_vectors(inp.get(stem))[number:]), None)

    values, time = own(f"obs{letter}"), own(f"time{letter}")
    given = {f"time{letter}": time, f"stdevfac{letter}": own(f"stdevfac{letter}")}
    lengths = own(f"dt{letter.lower()}") if letter != "I" else np.zeros(1)
    for name, vector in {f"obs{letter}": values, **given, f"dt{letter.lower()}": lengths}.items():
        is_optional = not name.startswith(("obs", "time"))
        if vector is None and is_optional:
            continue
        sizes = (np.size(values), 1) if is_optional else (np.size(values),)
        if vector is None or vector.dtype != float or vector.size not in sizes:
            raise InputError(
                f"{place}: {name} must hold a number for each of the {np.size(values)} values of "
                f"obs{letter}{f'[[{number + 1}]]' if letter == 'I' else ''}. Mend the list in R."
            )
    if lengths is None:
        # SPiCT's default: the least spacing of the times.
        spacings = np.diff(np.unique(time[np.isfinite(time)]))
        lengths = np.array([spacings.min() if spacings.size else 1.0])
    factors = given[f"stdevfac{letter}"]
    columns = {"time_start": time, "time_end": time + lengths, "fleet": fleet, "obs": values}
    return pd.DataFrame(columns).assign(
        stdevfac=1.0 if factors is None else np.resize(factors, time.size)
    )
