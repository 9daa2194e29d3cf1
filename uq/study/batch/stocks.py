"""Find the stocks of a batch, and the settings of each."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from uq.errors import InputError, suggest
from uq.series import Series, read_stocks
from uq.study.config.modelfile import check_tables, merge_tables, read_tables, tables_for_stock
from uq.study.config.setting_error import OPTIONS
from uq.study.folder import POSTERIOR
from uq.study.subject.examples import example_labels, example_tables, examples, refuse_herd_example
from uq.study.subject.opening import Source

_TABLE_ENDINGS = {
    *(".csv", ".tsv", ".txt", ".dat", ".inp", ".a7inp"),
    *(".xlsx", ".xlsm", ".xls", ".ods"),
    *(".rdata", ".rda", ".rds"),
}


@dataclass(frozen=True, eq=False)
class Entry:
    """A stock of the batch. `read` gives its series, or raises its own InputError."""

    name: str
    read: Callable[[], Series]
    settings: Mapping[str, Any]


def find_stocks(sources: Sequence[Source], settings: Mapping[str, Any]) -> list[Entry]:
    """Every stock in files, folders and examples, by name. One source may be a model file."""
    paths = [Path(source) for source in sources]
    models = [path for path in paths if path.suffix.lower() == ".toml"]
    if len(models) > 1:
        raise InputError(f"{models[0]} and {models[1]} are both model files. Give one.")
    tables = read_tables(models[0]) if models else {}
    check_tables(tables, str(models[0]) if models else "")
    data = check_tables(merge_tables(tables, settings), OPTIONS).data
    files = [file for path in paths if path not in models for file in _tables_in(path)]
    reading = data.model_dump(exclude={"files", "stock"}) if data else {}
    if files:
        found = [pair for file in dict.fromkeys(files) for pair in _stocks_in(file, reading)]
    elif data and models:
        stocks = data.read_stocks(models[0].parent)
        found = [(name, models[0], partial(stocks.__getitem__, name)) for name in stocks]
    else:
        raise InputError("There is no table to assess. Name files or a folder after `uq batch`.")

    repeats = Counter(name for name, *_ in found)
    readers = {
        f"{name} ({file})" if repeats[name] > 1 else name: (read, example_labels(file))
        for name, file, read in found
    }
    for name in tables.get("stocks", {}):
        if name not in readers:
            raise InputError(
                f"{models[0]}, [stocks.{name}]: no such stock. {suggest(name, readers)}"
            )
    return [
        Entry(name, read, merge_tables(labels, _own(tables, name, settings)))
        for name, (read, labels) in sorted(readers.items())
    ]


def _own(tables: Mapping[str, Any], name: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """What decides one stock's result, and nothing about the other stocks or the files."""
    own = merge_tables(tables_for_stock(tables, name), settings)
    return {key: table for key, table in own.items() if key not in ("data", "stocks", "title")}


def _tables_in(path: Path) -> list[Path]:
    if path.is_file():
        return [path]
    if (path / POSTERIOR).is_file():
        raise InputError(
            f"{path} holds the results of an assessment. Name the stocks' own tables, or open it "
            "with `uq risk`, `uq policy` or `uq sensitivity`."
        )
    if not path.is_dir():
        if str(path) in examples():
            return _tables_of_example(str(path))
        refuse_herd_example(path)
        raise InputError(f"There is no file or folder {path}. Check the path.")
    visible = (file for file in sorted(path.iterdir()) if not file.name.startswith((".", "~$")))
    files = [file for file in visible if file.suffix.lower() in _TABLE_ENDINGS and file.is_file()]
    if not files:
        raise InputError(f"{path} has no file that ends in {', '.join(sorted(_TABLE_ENDINGS))}.")
    return files


def _tables_of_example(name: str) -> list[Path]:
    if tables := example_tables(name):
        return tables
    raise InputError(
        f"{name} states its parameters, and has no series to fit. Try `uq risk {name}`."
    )


def _stocks_in(
    file: Path, reading: Mapping[str, Any]
) -> list[tuple[str, Path, Callable[[], Series]]]:
    try:
        stocks = read_stocks(file, **reading)
    except InputError as error:
        return [(file.stem, file, partial(_refuse, str(error)))]
    return [(name, file, partial(stocks.__getitem__, name)) for name in stocks]


def _refuse(reason: str) -> Series:
    raise InputError(reason)
