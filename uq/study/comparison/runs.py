"""From what the user names to the runs of a comparison. Nothing is fitted here."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from uq.errors import InputError
from uq.inference.pooling import Weights, shares_of
from uq.study.assessment import Assessment
from uq.study.config.modelfile import merge_tables, read_tables
from uq.study.folder import POSTERIOR
from uq.study.subject.opening import Openable, Source, open_subject
from uq.study.subject.subject import Subject

Run: TypeAlias = Openable | Assessment
Sources: TypeAlias = Source | Sequence[Run] | Mapping[str, Run]

POOL = "pool"


@dataclass(frozen=True)
class Runs:
    """Subjects by name, with their shares of the pool. `name` is for the results folder."""

    name: str
    subjects: dict[str, Subject]
    weights: dict[str, float]
    weights_stated: bool


def open_runs(
    sources: Sources, weights: Weights = None, settings: Mapping[str, Any] | None = None
) -> Runs:
    """A run for each source, or for each variant of the model file among them."""
    settings = settings or {}
    if isinstance(sources, Mapping):
        subjects = {str(name): _opened(each, settings) for name, each in sources.items()}
    else:
        listed: list[Any] = list(sources) if isinstance(sources, list | tuple) else [sources]
        if any(map(_has_variants, listed)):
            return _variants(listed, weights, settings)
        opened = [_opened(each, settings) for each in listed]
        subjects = dict(zip(_names(listed, opened), opened, strict=True))
    if len(subjects) < 2:
        raise InputError(
            "There is nothing to compare with. Give two or more saved assessments, or a model file "
            "with a [variants.NAME] table for each run."
        )
    return _checked(next(iter(subjects.values())).name, subjects, weights)


@contextmanager
def naming(run: str) -> Iterator[None]:
    """Have a refusal say which run it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"In the run {run}: {error}") from None


def _opened(source: Run, settings: Mapping[str, Any]) -> Subject:
    return open_subject(source.subject if isinstance(source, Assessment) else source, settings)


def _has_variants(source: object) -> bool:
    if not isinstance(source, str | os.PathLike):
        return False
    path = Path(source)
    return path.suffix.lower() == ".toml" and path.is_file() and "variants" in read_tables(path)


def _variants(inputs: list[Source], weights: Weights, settings: Mapping[str, Any]) -> Runs:
    shared = open_subject(inputs, settings)
    variants = shared.model.variants
    if shared.is_drawn or shared.random is not None:
        raise InputError(
            f"{shared.name} is fitted already, and [variants] asks for new fits. Give the model "
            "file alone, or with the series."
        )
    if len(variants) < 2:
        raise InputError(
            "The model file has fewer than two variants. Add an empty [variants.base] table for "
            "the run that changes nothing."
        )
    subjects = {}
    for name, variant in variants.items():
        own = variant.model_dump(exclude_unset=True, exclude={"weight"})
        with naming(name):
            subjects[name] = open_subject(inputs, merge_tables(own, settings))
    stated = {name: each.weight for name, each in variants.items() if each.weight is not None}
    return _checked(shared.name, subjects, (stated or None) if weights is None else weights)


def _names(sources: Sequence[object], subjects: Sequence[Subject]) -> list[str]:
    """The first way of naming the runs that tells them apart."""
    paths = [Path(each) for each in sources if isinstance(each, str | os.PathLike)]
    places = [path.parent if path.name == POSTERIOR else path for path in paths]
    ways = [path.resolve().name for path in places if not path.is_file()], map(str, places)
    for names in map(list, (ways[0], (each.name for each in subjects), ways[1])):
        if len(set(names) - {POOL}) == len(sources):
            return names
    return [f"run {place}" for place in range(1, len(sources) + 1)]


def _checked(name: str, subjects: dict[str, Subject], weights: Weights) -> Runs:
    if POOL in subjects:
        raise InputError(f"The name {POOL!r} is taken by the pooled result. Rename that run.")
    for run, each in subjects.items():
        stated = each.random or each.given or each.model.stock or each.density.has_own_model
        if each.fit is None and (stated or not (each.series or each.model.data)):
            raise InputError(
                f"{run} is neither a state-space fit nor a series to fit. Compare the results of "
                "`uq assess` or `uq fit`, or model files with a [data] table."
            )
    return Runs(name, subjects, shares_of(list(subjects), weights), weights is not None)
