"""From what the user names on the command line to a `Subject`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from uq.dynamics import Stock
from uq.errors import InputError, suggest
from uq.inference import Fit
from uq.rvt import CalibratedLogistic, RandomLogistic
from uq.series import Series, read_series
from uq.study.config.modelfile import (
    ModelFile,
    check_tables,
    merge_tables,
    read_tables,
    tables_for_stock,
)
from uq.study.config.setting_error import OPTIONS
from uq.study.folder import POSTERIOR, saved_settings
from uq.study.loading import load
from uq.study.subject.examples import example_labels, examples, refuse_herd_example
from uq.study.subject.fitting import fit_subject
from uq.study.subject.random_model import own_model, stock_of
from uq.study.subject.saved_fit import require_same_calibration, require_same_fit
from uq.study.subject.subject import GivenStock, Subject

Source = str | os.PathLike[str]
Model: TypeAlias = Fit | RandomLogistic | Stock
Openable: TypeAlias = Source | Sequence[Source] | pd.DataFrame | Series | Model | Subject


def open_subject(inputs: Openable, settings: Mapping[str, Any] | None = None) -> Subject:
    """Open tables, a model file, a saved assessment or a bundled example, by path or by name.

    A DataFrame, a `Series`, a `Fit`, a calibration or a `Stock` is taken as it is.

    A model file may come with tables, which replace its [data] files, or with a saved
    assessment, whose settings it changes. `settings` are model-file tables that win over both.
    Nothing is fitted here (see `with_stock`), so settings at odds with a saved fit are refused.
    """
    if isinstance(inputs, pd.DataFrame):
        settings = dict(settings or {})
        inputs = read_series(inputs, **settings.pop("data", {}))
    if isinstance(inputs, Series):
        return Subject(inputs.name or "stock", _changed({}, settings), series=inputs)
    if isinstance(inputs, Fit | RandomLogistic | Stock):
        inputs = _of_object(inputs)
    if isinstance(inputs, Subject):
        return _resettled(inputs, settings) if settings else inputs
    model_file, saved, data = _sort(inputs)
    folder = model_file.parent if model_file else Path()
    tables = read_tables(model_file) if model_file else {}
    rival = saved or next(iter(data), None) or (settings or {}).get("data")
    if check_tables(tables, str(model_file)).stock is not None and rival:
        raise InputError(
            f"{model_file} states a stock in [stock], so it has no use for {rival}. Leave that "
            "out, or remove the [stock] table to analyse a series."
        )
    if saved:
        name = (saved.resolve().parent if saved.name == POSTERIOR else saved.resolve()).stem
        model = check_tables(saved_settings(saved), str(saved))
        subject = replace(_of_object(load(saved)), name=name, model=model, folder=folder)
        own = tables_for_stock(tables, subject.observed.name if subject.observed else name)
        # The model file that made the fit may be given again, with its [data] table.
        own.pop("data", None)
        return _resettled(subject, merge_tables(own, settings or {}))
    if data:
        tables = merge_tables(example_labels(data[0]), tables)
        tables = merge_tables(tables, {"data": {"files": [str(path.absolute()) for path in data]}})
    shared = _changed(tables, settings)
    first = data[0] if data else model_file or folder
    stock = name = (shared.data and shared.data.stock) or first.resolve().stem
    if shared.stocks and shared.data:
        stock = shared.data.read_stocks(folder).choose(shared.data.stock)
    return Subject(name, _changed(tables_for_stock(tables, stock), settings), folder)


def with_stock(subject: Subject) -> Subject:
    """The subject with a stock to analyse: from the model of [density], or else from a fit."""
    model = subject.model
    if subject.is_drawn or (model.stock is not None and subject.random is None):
        return subject
    if subject.random is not None or subject.density.has_own_model:
        subject = replace(subject, random=(random := own_model(subject)))
        return replace(subject, given=stock_of(subject, random))
    has_series = model.data is not None or subject.series is not None
    return replace(subject, fit=fit_subject(subject)) if has_series else subject


def _of_object(source: Model) -> Subject:
    if isinstance(source, Stock):
        return Subject("stock", given=GivenStock(source))
    if isinstance(source, Fit):
        return Subject(source.series.name or "stock", fit=source)
    series = source.series if isinstance(source, CalibratedLogistic) else None
    return Subject((series and series.name) or "stock", random=source)


def _sort(inputs: Source | Sequence[Source]) -> tuple[Path | None, Path | None, list[Path]]:
    """The model file, the saved assessment (each None if there is none) and the tables."""
    named = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    if not (isinstance(named, Sequence) and all(isinstance(n, str | os.PathLike) for n in named)):
        raise InputError(
            f"Cannot analyse {inputs!r:.80}. Give a path, an example's name, a series, a Fit, a "
            "calibration or a Stock."
        )
    paths = [_locate(Path(name)) for name in named]
    models = [path for path in paths if path.suffix.lower() == ".toml"]
    saved = [path for path in paths if path.is_dir() or path.suffix.lower() == ".nc"]
    data = [path for path in paths if path not in models + saved]
    if not paths or len(models) > 1 or len(saved) + bool(data) > 1:
        raise InputError(
            f"Cannot tell what to analyse from {', '.join(map(str, named)) or 'nothing'}. Give one "
            "stock's tables or one saved assessment, and at most one model file. For several "
            "stocks, use `uq batch`."
        )
    return next(iter(models), None), next(iter(saved), None), data


def _resettled(subject: Subject, settings: Mapping[str, Any]) -> Subject:
    """The subject under changed settings, which must agree with a fit that it has."""
    if subject.fit is not None:
        asked = _changed({}, {key: settings.get(key) for key in ("data", "fit", "priors", "seed")})
        if asked.data is not None:
            raise InputError(
                f"{subject.name} is fitted already, so its series cannot be read in another way. "
                f"Leave out the choice of {min(asked.data.model_fields_set)}, or give the tables."
            )
        require_same_fit(subject.name, subject.fit, asked)
    elif subject.calibration is not None:
        asked = _changed({}, {key: settings.get(key) for key in ("data", "density")})
        require_same_calibration(subject.name, subject.calibration, asked)
    given = subject.model.model_dump(by_alias=True, exclude_unset=True)
    return replace(subject, model=_changed(given, settings))


def _changed(tables: Mapping[str, Any], settings: Mapping[str, Any] | None) -> ModelFile:
    return check_tables(merge_tables(tables, settings or {}), OPTIONS)


def _locate(path: Path) -> Path:
    """A file wins over an example of its name, and an example over a folder with no results."""
    if path.is_file() or (path / POSTERIOR).is_file():
        return path
    if str(path) in examples():
        return examples()[str(path)]
    if path.is_dir():
        raise InputError(
            f"{path} is a folder with no {POSTERIOR}. Name one stock's files in it, or the folder "
            "that `uq assess` or `uq density --calibrate` wrote. For a folder of stocks, use "
            "`uq batch`."
        )
    refuse_herd_example(path)
    if path.suffix or path.parent != Path():
        raise InputError(f"There is no file {path}. Check the path and the current folder.")
    raise InputError(f"{path} is neither a file nor an example. {suggest(path, examples())}")
