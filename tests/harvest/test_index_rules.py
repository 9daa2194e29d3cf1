from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import uq
from tests.support import ROOT, outside_file
from uq.harvest import combined_index

ALBACORE = uq.read_series(ROOT / "data" / "albacore.csv")
RISING = [1, 4, 5, 6, 7, 8]


def test_the_worked_case_of_western_channel_plaice():
    path = outside_file("validation/ple7e_cat3.csv")
    index = pd.read_csv(path)["index"]
    rb = uq.rb_advice(index, 1742)
    assert [rb.trend, rb.safeguard] == pytest.approx([0.74, 1], abs=0.005)
    assert [rb.uncapped, rb.catch] == pytest.approx([643, 1219], abs=0.6)
    rfb = uq.rfb_advice(index, 1742, mean_length=319.1974, reference_length=344.25)
    assert rfb.uncapped == pytest.approx(1130, abs=5)
    from_file = uq.index_advice(uq.read_series(path))
    assert (from_file.year, from_file.catch) == (2023, pytest.approx(1219.4))


def test_each_rule_is_the_product_of_its_parts():
    assert uq.rb_advice(RISING, 100).catch == pytest.approx(100 * 1.5 * 0.5)
    rfb = uq.rfb_advice(RISING, 100, mean_length=30, reference_length=40, multiplier=0.9)
    assert (rfb.catch, rfb.capped) == (pytest.approx(100 * 1.5 * 0.75 * 0.9), False)
    assert uq.chr_advice(RISING, 100, harvest_rate=22).catch == pytest.approx(88)


def test_the_change_is_limited_only_while_the_index_is_above_its_trigger():
    assert uq.chr_advice(RISING, 100, harvest_rate=99).catch == pytest.approx(120)
    assert uq.chr_advice(RISING, 100, harvest_rate=1).catch == pytest.approx(70)
    falling = uq.rb_advice([9, 8, 7, 6, 2], 100)
    assert (falling.catch, falling.capped) == (pytest.approx(100 * 0.5 * 0.5 / 1.4), False)
    assert uq.rb_advice(RISING, 100, trigger=16).catch == pytest.approx(37.5)


def test_replicates_with_their_own_gaps_get_their_own_advice():
    rng = np.random.default_rng(1)
    index, last = rng.lognormal(0, 0.5, (40, 12)), rng.uniform(1, 9, 40)
    index[np.arange(40), rng.integers(12, size=40)] = np.nan
    alone = [uq.rb_advice(row[~np.isnan(row)], A).catch for row, A in zip(index, last, strict=True)]
    assert uq.rb_advice(index, last).catch == pytest.approx(alone)


def test_an_index_that_falls_to_zero_closes_the_fishery():
    assert uq.rb_advice([3, 2, 1, 1, 0], 100).catch == 0
    assert uq.rb_advice(np.zeros(5), 100).catch == 0


def test_a_series_starts_from_its_recent_catch():
    advice = uq.index_advice(ALBACORE)
    direct = uq.rb_advice(ALBACORE.observed[0].values, ALBACORE.catch[-3:].mean())
    assert advice.catch == pytest.approx(direct.catch)
    assert (advice.year, advice.start) == (1991, "the mean catch of 1987 to 1989")


def test_indices_in_any_units_join_where_they_overlap_and_not_elsewhere():
    (whole,), year = ALBACORE.observed, np.arange(23)

    def part(first, last, unit):
        return replace(
            whole, values=np.where((year >= first) & (year < last), unit * whole.values, np.nan)
        )

    joined = combined_index(
        replace(ALBACORE, observed=(part(0, 4, 7), part(4, 15, 1e6), part(12, 23, 0.01)))
    )
    assert joined.index[0] == 1971
    assert joined.to_numpy() == pytest.approx(whole.values[4:] / whole.values[-1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: uq.rb_advice([1, 2, np.nan, 3, 4], 9), "4 yearly values"),
        (lambda: uq.rb_advice([1, 2, -3, 4, 5], 9), r"index\[2\] is -3"),
        (lambda: uq.rb_advice(RISING, -9), "last_advice"),
        (lambda: uq.rb_advice(ALBACORE, 9), "uq.index_advice"),
        (lambda: uq.index_advice(RISING), "uq.rb_advice"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(uq.InputError, match=message):
        call()
