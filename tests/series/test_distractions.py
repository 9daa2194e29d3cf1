"""A known series among random distractions is read rightly, or each wrong column is named."""

import numpy as np
import pandas as pd
import pytest

import uq
from tests.series.samples import said

# Headers that say, or seem to say, that their column is an index.
MISLEADING = ["Index {}", "Survey {}", "cpue_{}", "index.{}", "Abundance {}", "Relative {}"]


def stock(random):
    years = random.integers(1950, 2000) + np.arange(random.integers(14, 35))

    def wandering(sd):
        return np.exp(np.cumsum(random.normal(0, sd, years.size)))

    size = wandering(0.15) * np.linspace(1, 0.5, years.size)
    catch = np.round(10 ** random.uniform(2, 5) * wandering(0.2), 1)
    index = np.round(size * random.lognormal(0, 0.15, years.size) * 10 ** random.uniform(1, 3), 3)
    return years, catch, index


def distractions(random, years, catch, index):
    """Columns that must not be fitted, by kind. None stands for a misleading header."""
    count = years.size
    revised = index * 3
    revised[-2:] *= 0.7
    return {
        "times": (None, years + np.round(random.uniform(0.1, 0.9), 2)),
        "constant": (None, np.full(count, random.integers(1, 9))),
        "codes": (None, 1 + np.arange(count) * random.integers(2, 4) // count),
        "row numbers": (None, np.arange(1, count + 1)),
        "rate": (None, np.round(0.6 * (catch / index) / np.max(catch / index), 4)),
        "catch in pounds": (None, np.round(catch * 2204.6)),
        "anomaly": (None, np.round(random.permutation(np.linspace(-1, 1, count)), 2)),
        "single value": (None, np.r_[2204, np.full(count - 1, np.nan)]),
        "near copy": ("CPUE rescaled", revised),
        "recruits": ("Age 0 index", np.round(random.lognormal(6, 1, count))),
        "environment": ("Upwelling index", np.round(random.lognormal(0, 0.3, count), 2)),
        "unknown": ("Havbris", np.round(random.lognormal(0, 0.3, count), 2)),
        "tac": ("TAC", np.round(catch * random.uniform(1, 1.5, count), -1)),
        "remark": ("Comment", random.choice(["", "", "", "checked", "see report"], count)),
    }


def written(random, frame):
    """The frame as text, with rows around it that are not data."""
    mark = random.choice([",", ";", "\t"])
    header, *rows = frame.to_csv(index=False, sep=mark, lineterminator="\n").splitlines()
    flags = mark.join("" if name == "Year" else "Y" for name in frame)
    above = random.choice(["", "Stock file, version 3\n\n", f"NYRS\n{len(rows)}\n\n"])
    below = random.choice(
        ["", f"\nBIOLOGY\n0.2{mark}natural mortality\n", "Source: the yearbook\n"]
    )
    return above + "\n".join([header, *[flags] * random.integers(2), *rows, below])


@pytest.mark.parametrize("seed", range(120))
def test_a_series_among_distractions(write, read, seed):
    random = np.random.default_rng(seed)
    years, catch, index = stock(random)
    columns = {"Year": years, "Catch": catch, "CPUE": index}
    kinds = list(distractions(random, years, catch, index).values())
    for letter, kind in zip("ABCD", random.permutation(len(kinds)), strict=False):
        header, values = kinds[kind]
        columns[header or random.choice(MISLEADING).format(f"Z{letter}")] = values
    frame = pd.DataFrame(columns)[random.permutation(list(columns))]
    series = read(write(written(random, frame)))

    assert series.time.tolist() == years.tolist()
    assert series.catch.tolist() == catch.tolist()
    fitted = {each.column: each for each in series.observed}
    if "CPUE" in fitted:
        assert fitted.pop("CPUE").values.tolist() == index.tolist()
    else:
        assert said(series.warnings, "'CPUE'", "left out")
    for header in fitted:
        assert said(series.warnings, repr(header))
    # Only a plausible rival, which no test of its numbers can rule out, is ever fitted.
    assert set(fitted) <= {"Upwelling index"}


@pytest.mark.parametrize("seed", range(30))
def test_each_index_keeps_its_times_in_any_order_of_columns(seed):
    random = np.random.default_rng(seed)
    years, catch, index = stock(random)
    other = stock(random)[2][:8]
    columns = {
        "timeC": years,
        "obsC": catch,
        "timeI1": years[3:] + 0.25,
        "obsI1": index[3:],
        "stdevfacI1": np.linspace(1, 2, years.size - 3),
        "timeI2": years[-8:] + 0.75,
        "obsI2": other,
    }
    order = random.permutation(list(columns))
    stocks = uq.series.read_stocks(pd.DataFrame({name: pd.Series(columns[name]) for name in order}))
    (series,) = stocks.values()
    assert series.catch.tolist() == catch.tolist()
    for each in series.observed:
        seen = np.isfinite(each.values)
        assert each.values[seen].tolist() == columns[each.column].tolist()
        times = columns[each.column.replace("obs", "time")]
        assert (series.time + each.timing)[seen].tolist() == times.tolist()
        assert each.sd_factor[-1] == (2 if each.column == "obsI1" else 1)
    assert len(series.observed) == 2
