"""One small series, and ways to write it down."""

import numpy as np
from numpy.testing import assert_allclose

YEARS = [2001, 2002, 2003, 2004, 2005, 2006]
CATCH = [120.5, 1340, 0, 98.25, 110, np.nan]
BIOMASS = [9000, 8500, 7100, np.nan, 7650, 8200]
CLEAN = """\
year,catch,biomass
2001,120.5,9000
2002,1340,8500
2003,0,7100
2004,98.25,
2005,110,7650
2006,,8200
"""
HEADER, *ROWS = CLEAN.splitlines()


def changed(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


def table(header, *columns, years=YEARS):
    """A CSV with the years first."""
    rows = zip(years, *columns, strict=True)
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def assert_is_sample(series, kind="biomass"):
    assert series.time.tolist() == YEARS
    assert series.step.tolist() == [1] * len(YEARS)
    assert_allclose(series.catch, CATCH)
    (observed,) = series.observed
    assert (observed.name, observed.kind) == (kind, kind)
    assert_allclose(observed.values, BIOMASS)


def assert_same_numbers(first, second):
    for name in ("time", "step", "catch", "catch_se"):
        assert_allclose(getattr(first, name), getattr(second, name), rtol=1e-10, err_msg=name)
    assert [(o.name, o.kind) for o in first.observed] == [(o.name, o.kind) for o in second.observed]
    for one, other in zip(first.observed, second.observed, strict=True):
        for name in ("values", "se", "timing"):
            assert_allclose(getattr(one, name), getattr(other, name), rtol=1e-10, err_msg=name)


def said(sentences, *fragments):
    return any(all(fragment in sentence for fragment in fragments) for sentence in sentences)


# A longer stock, for the tests that judge a column by its values.
Y = np.arange(2004, 2018)
C = np.array([1081, 930, 965, 943, 1134, 1546, 1408, 1258, 1396, 1359, 1156, 1235, 1029, 1158])
PART = np.array([551, 504, 463, 450, 637, 870, 700, 650, 800, 710, 600, 690, 559, 627])
B = np.array([7650, 6185, 5860, 5652, 5486, 6150, 5300, 4700, 4100, 3600, 3100, 2800, 2459, 2204])
U = np.array([2.91, 2.74, 2.07, 2.14, 2.39, 2.59, 2.1, 1.95, 1.16, 1.6, 1.08, 0.95, 1, 0.94])
V = np.array([51.5, 37.8, 42.3, 40.3, 48.7, 49.5, 30.2, 33.9, 29, 22.6, 24.2, 23.2, 17.1, 14.1])
SE = np.array([28, 15, 24, 28, 11, 27, 20, 13, 30, 18, 25, 12, 15, 22]) / 100
RECRUITS = np.array([3467, 3462, 144, 663, 520, 1454, 90, 2200, 310, 5100, 260, 700, 936, 1602])


def stacked(header, *blocks):
    """A CSV of blocks of columns, one under another. A single value fills its column."""
    lines = [header]
    for block in blocks:
        size = max(np.size(column) for column in block)
        columns = [[each] * size if np.isscalar(each) else [*each, *[""] * size] for each in block]
        lines += [",".join(str(column[row]) for column in columns) for row in range(size)]
    return "\n".join(lines) + "\n"


def wide(header, *columns):
    """A CSV of columns that may differ in length."""
    return stacked(header, columns)
