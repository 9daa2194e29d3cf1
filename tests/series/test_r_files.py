"""Files that R itself wrote; r/make.R says how."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import uq
from tests.series.samples import said
from tests.support import ROOT
from uq import limits
from uq.series import read_stocks

R = Path(__file__).parent / "r"
ALBACORE = pd.read_csv(ROOT / "data" / "albacore.csv")


@pytest.mark.parametrize(
    "name",
    ["frame", "frame_text", "frame_old", "matrix", "ts", "vectors", "dates", "long", "jabba"],
)
def test_a_table_in_any_of_its_forms(name):
    assert_allclose(uq.read_series(R / f"{name}.rds").to_frame(), ALBACORE)


def test_spict_input_among_other_objects():
    series = uq.read_series(R / "spict.RData")
    first, second = series.observed
    assert_allclose([series.catch, first.values], ALBACORE[["catch", "index"]].T)
    assert_allclose(second.values[8:], ALBACORE["index"][:7:-1])
    assert (first.timing[-1], second.timing[-1], second.sd_factor[-1]) == (0.25, 0.75, 2)
    assert series.catch_sd_factor[[7, 8]].tolist() == [3, 1]
    assert said(series.notes, "objects left out", "'d'")
    assert_allclose(uq.read_series(R / "spict.RData", sheet="d").to_frame(), ALBACORE)


def test_lists_of_inputs_are_stocks():
    spict, jabba = read_stocks(R / "spict_stocks.rda"), read_stocks(R / "jabba_stocks.RData")
    assert (list(spict), list(jabba)) == (["albacore", "other"], ["bet", "swo"])
    assert_allclose(spict["albacore"].to_frame(), ALBACORE)
    assert_allclose(jabba["swo"].catch, 2 * ALBACORE["catch"])
    assert jabba["bet"].observed[0].se[[7, 8]].tolist() == [0.3, 0.1]
    for path in ("iccat$swo", "swo"):
        assert uq.read_series(R / "jabba_stocks.RData", sheet=path).catch[0] == 31.8


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("two_tables.RData", {}, "several tables: 'd', 'old'.*--sheet"),
        ("two_tables.RData", {"sheet": "olf"}, "Did you mean 'old'"),
        ("function.rds", {}, "no data frame.*write.csv"),
        ("long_sequence.rds", {}, "past the limit"),
    ],
)
def test_refusals(name, options, message):
    with pytest.raises(uq.InputError, match=message):
        uq.read_series(R / name, **options)


def test_the_unpacked_size_has_a_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_R_BYTES", 500)
    with pytest.raises(uq.InputError, match="limit of 500 bytes"):
        uq.read_series(R / "frame.rds")


def test_damage_gives_a_message_or_a_series(write, read):
    whole, random = gzip.decompress((R / "jabba.rds").read_bytes()), np.random.default_rng(0)
    refused = 0
    for place in random.integers(30, len(whole), 40):
        for data in (whole[:place], whole[:place] + b"\x13" + whole[place + 1 :]):
            try:
                read(write(data, "stock.rds"))
            except uq.InputError:
                refused += 1
    assert refused >= 40
