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
