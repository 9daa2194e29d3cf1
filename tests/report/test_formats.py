import pytest

from uq.report.formats import amount, chance, counted, estimate, fixed, listing, number, percent


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.015349, "0.0153"),
        (1422.3, "1,420"),
        (999.7, "1,000"),
        (-39118198, "−39.1 million"),
        (4.0901e12, "4.09×10¹²"),
        (float("inf"), "∞"),
        (float("nan"), "–"),
        (0, "0"),
    ],
)
def test_numbers_keep_three_digits(value, text):
    assert number(value) == text


def test_a_probability_is_never_rounded_to_impossible_or_certain():
    shown = [percent(p) for p in (1e-9, 0.042, 0.37, 0.996, 0.99999)]
    assert shown == ["<0.1%", "4.2%", "37%", "99.6%", ">99.9%"]
    assert chance(3.19e-11) == "3.2×10⁻¹¹"


def test_phrases():
    assert estimate({"median": 1.79, "q025": 1.3, "q975": 2.06}) == "1.79 (1.30 to 2.06)"
    assert [listing(list("abc")[:count]) for count in (1, 2, 3)] == ["a", "a and b", "a, b and c"]


def test_a_wide_interval_gets_fewer_digits():
    assert estimate({"median": 18.93, "q025": 8.17, "q975": 39.6}) == "19 (8.2 to 40)"


def test_units_signs_and_counts():
    shown = [amount("3.5", "kt"), amount("3.5", ""), amount("3.5 million", "$"), amount("−2", "€")]
    assert shown == ["3.5 kt", "3.5", "$3.5 million", "−€2"]
    assert [fixed(value, "+.1f") for value in (-0.31, 2, float("nan"))] == ["−0.3", "+2.0", "–"]
    assert [counted(count, "stock") for count in (1, 1200)] == ["1 stock", "1,200 stocks"]
