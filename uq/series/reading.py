"""From tidy tables to a `Series`."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from uq.series.series import Observed, Series


def read_series(
    source: Any,
    *,
    stock: str | None = None,
    sheet: str | None = None,
    columns: Any = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Series:
    """Read one stock from a path, several paths or a DataFrame."""
    is_frame = isinstance(source, pd.DataFrame)
    paths = [] if is_frame else source if isinstance(source, list | tuple) else [source]
    frame = source if is_frame else pd.read_csv(paths[0])
    for path in paths[1:]:
        frame = frame.merge(pd.read_csv(path), how="outer", on="year")
    if stock is not None:
        frame = frame[frame["stockid"] == stock]
    if "day" in frame:
        ticks, per_year = frame["day"], 365.25
    elif "quarter" in frame:
        ticks, per_year = 4 * frame["year"] + frame["quarter"] - 1, 4
    else:
        ticks, per_year = frame["year"], 1
    frame = frame.set_index(ticks).reindex(range(int(ticks.min()), int(ticks.max()) + 1))
    zeros = np.zeros(len(frame))

    def column(name: str) -> Any:
        return frame[name].to_numpy(float) if name in frame else zeros

    observed = []
    for name in frame:
        kind: Any = name.replace("count", "biomass").split("_")[0]
        if kind in ("index", "biomass", "effort") and not (kind == "effort" and "index" in frame):
            label = name.removeprefix(kind)
            se = column(f"se{label}") + np.sqrt(np.log1p(column(f"cv{label}") ** 2))
            observed.append(Observed(name, kind, column(name), np.nan_to_num(se), zeros))
    name = stock or (Path(paths[0]).stem if paths else "")
    time = frame.index.to_numpy(float) / per_year
    return Series(time, zeros + 1 / per_year, column("catch"), zeros, tuple(observed), name)
