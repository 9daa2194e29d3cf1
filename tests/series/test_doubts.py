"""Suspect numbers are named with their year and value, and ordinary ones are not."""

import numpy as np
import pandas as pd
import pytest

import uq
from tests.support import ROOT, outside_file
from uq.series import read_stocks

ALBACORE = pd.read_csv(ROOT / "data" / "albacore.csv").set_index("year")


def scaled(column, year, factor):
    frame = ALBACORE.copy()
    frame.loc[year, column] *= factor
    return frame


CASES = {
    "catch": (scaled("catch", 1980, 10), "catch-spike", 1980, "catch"),
    "last catch": (scaled("catch", 1989, 10), "catch-spike", 1989, "catch"),
    "part of a year": (scaled("catch", 1989, 0.1), "catch-spike", 1989, "catch"),
    "last index": (scaled("index", 1989, 10), "index-spike", 1989, "index"),
    "last index low": (scaled("index", 1989, 0.1), "index-spike", 1989, "index"),
    "placeholder": (scaled("catch", 1989, 0), "final-zero-catch", 1989, "catch"),
    "constant": (ALBACORE.assign(index=1.5), "constant-index", 1989, "index"),
    "kilograms": (
        scaled("catch", slice(None), 1000).rename(columns={"index": "biomass"}),
        "unit-clash",
        1989,
        "catch",
    ),
}


@pytest.mark.parametrize(
    ("share", "advised", "doubted"),
    [
        *[(0.1, 2.2, False), (0, 0, False), (0.02, 0, False), (0.001, 0.03, False)],
        *[(0.1, 25, True), (0, 2.2, True), (10, 25, True), (10, 250, False), (1000, 26000, True)],
    ],
)
@pytest.mark.filterwarnings("ignore::uq.DataWarning")
def test_a_sudden_catch_is_believed_if_it_was_advised(share, advised, doubted):
    frame = scaled("catch", 1989, share).assign(advice=pd.Series({1988: 2.5, 1989: advised}))
    assert bool(uq.read_series(frame.reset_index()).doubts) == doubted


@pytest.mark.filterwarnings("ignore::uq.DataWarning")
def test_an_advised_cut_hides_no_earlier_slip():
    frame = scaled("catch", 1977, 10).assign(advice=pd.Series({1989: 0.025}))
    frame.loc[1989, "catch"] = 0.025
    assert [each.year for each in uq.read_series(frame.reset_index()).doubts] == [1977]


@pytest.mark.parametrize("case", CASES)
def test_doubt_names_year_and_value(case):
    frame, kind, year, column = CASES[case]
    with pytest.warns(uq.DataWarning):
        series = uq.read_series(frame)
    (doubt,) = series.doubts
    assert (doubt.kind, doubt.year, doubt.value) == (kind, year, frame.loc[year, column])
    assert f"{year}" in doubt.text
    assert f"{doubt.value:.7g}" in doubt.text
    assert series.warnings == (doubt.text,)


def test_a_doubt_goes_with_its_year(read):
    assert not read(scaled("index", 1989, 10)).until(1988).doubts


def test_a_lasting_closure_is_believed():
    assert not uq.read_series(scaled("catch", slice(1985, None), 0)).doubts


def test_real_stocks_seldom_raise_a_doubt_and_a_slipped_mark_mostly_does():
    stocks = read_stocks(outside_file("stocks/multistock_ram_v4491.csv"))
    sample = [stocks[name] for name in list(stocks)[::6]]
    sample = [series for series in sample if np.sum(series.catch > 0) > 10]
    assert np.mean([any("spike" in d.kind for d in each.doubts) for each in sample]) < 0.1
    found = []
    for series in sample:
        step = np.flatnonzero(series.catch > 0)[-5]
        series.catch[step] *= 10
        found.append(series.time[step] in [doubt.year for doubt in series.doubts])
    assert np.mean(found) > 0.85
