"""Random series, written in random dialects or as the package prints them, read back the same."""

import csv
import io
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import uq
from tests.series.samples import CLEAN, assert_same_numbers
from uq.series import Observed, Series

DIALECTS = [
    (",", ".", ""),
    (",", ".", ","),
    (",", ",", ""),
    (";", ",", ""),
    (";", ",", "."),
    (";", ",", "\u00a0"),
    (";", ".", "'"),
    ("\t", ".", ","),
    ("\t", ",", " "),
    ("|", ".", ""),
    (" ", ".", ""),
    (" ", ",", ""),
]
HEADERS = [
    ["Year", "År", "Año", "yr"],
    ["Catch", "LANDINGS", "Total_Catch", "Catch (t)"],
    ["CPUE", "survey", "Index"],
]


def written(random, years, catch, index):
    delimiter, mark, group = DIALECTS[random.integers(len(DIALECTS))]
    gap = random.choice(["NA", "-", "-999", *[""] * (delimiter != " ")])
    year_form = random.choice(["{0}", "{0}/{1:02}", "{0}-07-01", "{0}" + mark + "0"])

    def spelt(number):
        text = f"{number:,.2f}".translate({ord(","): group, ord("."): mark})
        return gap if np.isnan(number) else text

    rows = [
        [year_form.format(y, (y + 1) % 100), spelt(c), spelt(i)]
        for y, c, i in zip(years, catch, index, strict=True)
    ]
    rows = [[random.choice(names) for names in HEADERS], *random.permutation(rows)]
    rows += [["Total", spelt(np.nansum(catch)), gap]] * random.integers(2)
    text = io.StringIO()
    text.write(random.choice(["", "Our stock, as of 2024\n\n", "# kept by hand\n"]))
    quoting = random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(
        text,
        delimiter=delimiter,
        quoting=int(quoting),
        lineterminator=random.choice(["\n", "\r\n"]),
    )
    order = random.permutation(3)
    writer.writerows([row[position] for position in order] for row in rows)
    text.write(random.choice(["", "\nSource: the yearbook\n"]))
    return text.getvalue().encode(random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


@pytest.mark.parametrize("seed", range(150))
def test_random_dialect(write, read, seed):
    random = np.random.default_rng(seed)
    years = random.integers(1900, 2010) + np.arange(random.integers(8, 30))
    catch, index = np.round(
        0.01 + 10 ** random.uniform(0, 6, (2, 1)) * random.random((2, years.size)), 2
    )
    catch[-1] = index[random.integers(years.size - 1)] = np.nan
    series = read(write(written(random, years, catch, index)))
    assert series.warnings == tuple(doubt.text for doubt in series.doubts)
    frame = series.to_frame()
    assert list(frame) == ["year", "catch", "index"]
    assert_allclose(frame.to_numpy().T, [years, catch, index])


def random_series(seed):
    random = np.random.default_rng(seed)
    size = 14
    step = np.resize([[1.0], [0.25], [1 / 12], [7 / 365.25], [2.0], [1, 0.5, 0.5]][seed % 6], size)
    time = [1990, 1990.5][seed // 6 % 2] + np.cumsum(step) - step

    def numbers(low, high):
        return np.where(random.random(size) < 0.2, np.nan, random.uniform(low, high, size))

    def observed(name, kind):
        values = numbers(50, 100)
        values[[0, -1]] = 75
        timing = (values > 0) * (kind != "effort") * np.round(step * random.choice([0, 0.5]), 10)
        return Observed(name, kind, values, np.nan_to_num(numbers(0.1, 2) * (values > 0)), timing)

    catch = numbers(0, 20) * step
    kinds = {"biomass": "biomass", "index_a": "index", "index_Trawl_2": "index", "effort": "effort"}
    return Series(
        time,
        step,
        catch,
        0.1 * (catch > 0),
        tuple(observed(*pair) for pair in kinds.items()),
        "ours",
        "t",
        ("A note.",),
    )


@pytest.mark.parametrize("seed", range(24))
def test_printed_table_reads_back(write, read, seed):
    series = random_series(seed)
    assert_same_numbers(read(write(series.to_frame(details=True).to_csv(index=False))), series)


def test_plain_data_lose_nothing():
    series = random_series(1)
    again = Series.from_dict(json.loads(json.dumps(series.to_dict(), allow_nan=False)))
    assert again.to_dict() == series.to_dict()
    assert_same_numbers(again, series)


def test_until_keeps_the_whole_of_its_year():
    series = random_series(1).until(1991)
    assert series.time[-1] == 1991.75
    assert {observed.values.size for observed in series.observed} == {8}
    with pytest.raises(uq.InputError, match="starts in 1990"):
        series.until(1989)


def test_frame_and_repr(write):
    series = uq.read_series(write(CLEAN, "cod.csv"))
    assert series.to_frame()["year"].dtype.kind == "i"
    assert (
        repr(series) == "Series('cod', 2001 to 2006 in 6 steps, catch: 5 values, biomass: 5 values)"
    )
