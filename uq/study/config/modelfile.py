"""The model file: one TOML file that says what to analyse and how."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, model_validator

from uq.errors import InputError, suggest
from uq.limits import MAX_DRAWS, MAX_FILE_BYTES, require_within
from uq.study.config.base import NotNegative, Section
from uq.study.config.data import DataSection
from uq.study.config.density import DensitySection
from uq.study.config.fit import FitSection, PriorsSection
from uq.study.config.levels import LevelsSection
from uq.study.config.mse import MseSection
from uq.study.config.policy import PolicySection
from uq.study.config.risk import RiskSection
from uq.study.config.sensitivity import SensitivitySection
from uq.study.config.setting_error import SettingError
from uq.study.config.stock import EconomicsSection, FishingSection, StockSection, Units


class Variant(Section):
    """One run of `uq compare`: its weight in the pool, and what it changes in the shared tables."""

    weight: NotNegative | None = None
    seed: Annotated[int, Field(ge=0, strict=True)] | None = None
    data: DataSection | None = None
    fit: FitSection | None = None
    priors: PriorsSection | None = None


class ModelFile(Section):
    """Every table is optional. `draws` is how many are taken from an uncertain [stock]."""

    title: str = ""
    seed: Annotated[int, Field(ge=0, strict=True)] = 1
    draws: Annotated[int, Field(ge=2, le=MAX_DRAWS, strict=True)] = 1024
    units: Units = Units()
    data: DataSection | None = None
    fit: FitSection = FitSection()
    priors: PriorsSection = PriorsSection.model_validate({})
    stock: StockSection | None = None
    economics: EconomicsSection | None = None
    fishing: FishingSection | None = None
    levels: LevelsSection = LevelsSection()
    risk: RiskSection = RiskSection()
    policy: PolicySection = PolicySection()
    mse: MseSection = MseSection()
    density: DensitySection | None = None
    sensitivity: SensitivitySection = SensitivitySection()
    stocks: dict[str, dict[str, Any]] = Field(default_factory=dict)
    variants: dict[str, Variant] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _have_one_source(self) -> Self:
        if self.stock is not None and self.priors:
            raise InputError("[stock] states the parameters and [priors] fits them. Keep one.")
        return self


def read_tables(path: Path) -> dict[str, Any]:
    """The tables of a TOML file, not yet checked."""
    try:
        require_within(f"The size of {path}", path.stat().st_size, MAX_FILE_BYTES, "Shorten it.")
        content = path.read_bytes()
        marked_utf16 = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        # With a final newline, an error in the last line still gets its line number.
        return tomllib.loads(content.decode("utf-16" if marked_utf16 else "utf-8-sig") + "\n")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Put text in quotes, write decimals with a "
            "point, and give each key once."
        ) from None


def merge_tables(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with the keys of `changes`, table by table. A change of None is no change."""
    merged = dict(base)
    for name, change in changes.items():
        if isinstance(change, Mapping):
            given = {key: value for key, value in change.items() if value is not None}
            # A [fishing] table is one rule, so a new one replaces the old.
            kept = merged.get(name) if name != "fishing" else None
            if given:
                merged[name] = kept | given if isinstance(kept, dict) else given
        elif change is not None:
            merged[name] = change
    return merged


def check_tables(tables: Mapping[str, Any], source: str) -> ModelFile:
    """Check the tables of a model file; an error names `source`, the key and the fix."""
    try:
        model = ModelFile.model_validate(dict(tables))
    except ValidationError as error:
        # Where a value may take several forms, the deepest complaint is about the intended one.
        problems = error.errors()
        first = _keys(problems[0]["loc"], tables)
        rivals = [each for each in problems if _keys(each["loc"], tables)[: len(first)] == first]
        problem = max(rivals, key=lambda each: len(_keys(each["loc"], tables)))
        raise _refusal(problem, tables, source) from None
    for name, own in model.stocks.items():
        if misplaced := own.keys() & {"data", "stocks"}:
            raise InputError(f"{source}, [stocks.{name}]: move {min(misplaced)} to the top level.")
        check_tables(tables_for_stock(tables, name), f"{source}, [stocks.{name}]")
    return model


def tables_for_stock(tables: Mapping[str, Any], name: str) -> dict[str, Any]:
    """The shared tables, changed by those under [stocks.NAME], in any case."""
    shared = {key: table for key, table in tables.items() if key != "stocks"}
    stocks = tables.get("stocks", {})
    by_folded = {key.casefold(): own for key, own in stocks.items()}
    return merge_tables(shared, stocks.get(name, by_folded.get(name.casefold(), {})))


def _keys(location: tuple[int | str, ...], tables: Any) -> list[int | str]:
    """The part of pydantic's location that is in the file; the rest names its own types."""
    keys = []
    for key in location:
        listed = isinstance(tables, list) and isinstance(key, int)
        if listed or (isinstance(tables, dict) and key in tables):
            keys.append(key)
            tables = tables[key]
    return keys


def _refusal(problem: Any, tables: Mapping[str, Any], source: str) -> SettingError:
    keys = _keys(problem["loc"], tables)
    names = [f"entry {key + 1}" if isinstance(key, int) else key for key in keys]
    if keys and isinstance(tables[str(keys[0])], dict):
        names[0] = f"[{names[0]}]"
    place = f"{source}, {' '.join(names)}" if names else source
    complaint = _complaint(problem)
    error = SettingError(f"{place}: {complaint}")
    error.source, error.key, error.complaint = source, "".join(names[1:2]), complaint
    return error


def _complaint(problem: Any) -> str:
    given = problem["input"]
    match problem["type"]:
        case "value_error":
            return str(problem["ctx"]["error"])
        case "missing":
            return f"{problem['loc'][-1]} is missing. Add it."
        case "literal_error":
            choices = problem["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
            return f"{given!r} is not known. {suggest(given, choices)}"
        case "model_type" | "dict_type":
            return f"{given!r} is not a table. Put its keys under a [heading]."
    return f"{given!r} will not do. {problem['msg'].replace('Input', 'It', 1)}."
