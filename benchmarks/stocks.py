"""The real stocks on which the default priors are chosen and tested, and their two halves.

The files are other people's and are not in this repository; docs/backtest.md says where they
come from. Each function takes the folder that holds stocks/ and validation/.
"""

import warnings
import zlib
from pathlib import Path

import numpy as np
import pandas as pd

import uq

LEAST_YEARS = 31
MOST_CATCH_OVER_BIOMASS = 1.2


def in_half(name: str, half: str, bit: int = 0) -> bool:
    """Whether a stock is in the half to "choose" on or to "report" on, or in "both"."""
    return half in ("both", ("choose", "report")[zlib.crc32(name.encode()) >> bit & 1])


def assessed_biomass(data: Path, half: str) -> dict[str, pd.DataFrame]:
    """Year, catch and biomass in the longest unbroken run of each RAM stock that has enough."""
    stocks = {}
    for name, rows in pd.read_csv(data / "stocks/multistock_ram_v4491.csv").groupby("stockid"):
        rows = rows[rows["catch"].notna() & (rows["biomass"] > 0)].drop(columns="stockid")
        runs = [run for _, run in rows.groupby(rows["year"] - np.arange(len(rows)))]
        run = max(runs, key=len, default=rows)
        possible = (run["catch"] <= MOST_CATCH_OVER_BIOMASS * run["biomass"]).all()
        if len(run) >= LEAST_YEARS and possible and in_half(str(name), half):
            stocks[str(name)] = run.reset_index(drop=True)
    return stocks


def indexed_stocks(data: Path, half: str) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    """Year, catch and indices of each stock with an official status, and that status by stock."""
    official = pd.read_csv(data / "validation/status_official.csv")
    # The lowest bit is the same for all of these stocks.
    official = official[[in_half(name, half, bit=1) for name in official["stock"]]]
    inputs = pd.read_csv(data / "validation/status_inputs.csv").groupby(["set", "stock"])
    stocks = {}
    for key in zip(official["set"], official["stock"], strict=True):
        table = inputs.get_group(key).pivot(index="year", columns="series", values="value")
        years = pd.RangeIndex(table.index[0], table.index[-1] + 1, name="year")
        stocks["/".join(key)] = table.reindex(years).reset_index()
    return stocks, official.set_axis(list(stocks))


def as_series(stocks: dict[str, pd.DataFrame]) -> dict[str, uq.Series]:
    """The tables as `uq.read_series` reads them."""
    with warnings.catch_warnings(action="ignore"):
        return {name: uq.read_series(table) for name, table in stocks.items()}
