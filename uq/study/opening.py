"""From what the user names on the command line to a `Subject`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from uq.errors import InputError, suggest
from uq.inference import Fit, load
from uq.study.examples import examples
from uq.study.fitting import fit_subject
from uq.study.folder import POSTERIOR, saved_settings
from uq.study.modelfile import ModelFile, check_tables, merge_tables, read_tables, tables_for_stock
from uq.study.subject import Subject

Source = str | os.PathLike[str]


def open_subject(
    inputs: Source | Sequence[Source] | Fit | Subject, settings: Mapping[str, Any] | None = None
) -> Subject:
    """Open tables, a model file, a saved assessment or a bundled example, by path or by name.

    A model file may come with tables, which replace its [data] files, or with a saved
    assessment, whose settings it changes. `settings` are model-file tables that win over both.
    Nothing is fitted here: see `with_stock`.
    """
    if isinstance(inputs, Fit):
        inputs = Subject(inputs.series.name or "stock", fit=inputs)
    if isinstance(inputs, Subject):
        given = inputs.model.model_dump(by_alias=True, exclude_unset=True)
        return replace(inputs, model=_changed(given, settings)) if settings else inputs
    named = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    paths = [_locate(Path(name)) for name in named]
    models = [path for path in paths if path.suffix.lower() == ".toml"]
    saved = [path for path in paths if path.is_dir() or path.suffix.lower() == ".nc"]
    data = [path for path in paths if path not in models + saved]
    if not paths or len(models) > 1 or len(saved) + bool(data) > 1:
        raise InputError(
            f"Cannot tell what to analyse from {', '.join(map(str, paths)) or 'nothing'}. Give one "
            "stock's tables or one saved assessment, and at most one model file."
        )

    fit, tables = None, {}
    if saved:
        fit, tables = load(saved[0]), saved_settings(saved[0])
    if models:
        tables = merge_tables(tables, read_tables(models[0]))
        check_tables(tables, str(models[0]))
    if data:
        tables = merge_tables(tables, {"data": {"files": [str(path.absolute()) for path in data]}})
    chosen = _changed(tables, settings).data
    name = (chosen and chosen.stock) or (saved or data or models)[0].resolve().stem
    model = _changed(tables_for_stock(tables, name), settings)
    return Subject(name, model, models[0].parent if models else Path(), fit)


def with_stock(subject: Subject) -> Subject:
    """The subject with a stock to analyse: its series is fitted unless it has one already."""
    model = subject.model
    if subject.fit is not None or model.stock is not None or model.data is None:
        return subject
    return replace(subject, fit=fit_subject(subject))


def _changed(tables: Mapping[str, Any], settings: Mapping[str, Any] | None) -> ModelFile:
    return check_tables(merge_tables(tables, settings or {}), "The options")


def _locate(path: Path) -> Path:
    """A file wins over an example of its name, and an example over a folder with no results."""
    if path.is_file() or (path / POSTERIOR).is_file():
        return path
    if str(path) in examples():
        return examples()[str(path)]
    if path.is_dir():
        raise InputError(
            f"{path} is a folder with no {POSTERIOR}. Name the files in it, or the folder that "
            "`uq assess` wrote."
        )
    if path.suffix or path.parent != Path():
        raise InputError(f"There is no file {path}. Check the path and the current folder.")
    raise InputError(f"{path} is neither a file nor an example. {suggest(path, examples())}")
