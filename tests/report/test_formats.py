import pytest

from uq.report.formats import chance, estimate, listing, number, percent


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
