"""How the default model fared on real stocks, from benchmarks/backtest.py and scorecard.py."""

from uq.report.formats import listing

TESTED_HORIZONS = (1, 5, 10, 20)
TESTED_YEARS = TESTED_HORIZONS[-1]

# From catches and an index alone: the typical ratio to the official figure, and the share of
# official figures that the 95% intervals hold.
_F_RATIO, _B_RATIO, _HELD = 0.7, 1.3, 0.8

FORECASTS = (
    f"The default model’s forecasts were tested on real stocks at "
    f"{listing([str(years) for years in TESTED_HORIZONS])} years; `uq backtest` repeats the test "
    "on this one. Anything further ahead, such as the risk within 100 years, is an extrapolation."
)
STATUS_FROM_AN_INDEX = (
    "From catches and an index alone, production models are kinder than age-structured "
    f"assessments. On real stocks the default model put F/Fmsy at {_F_RATIO:g} times the official "
    f"figure and B/Bmsy at {_B_RATIO:g} times, its 95% intervals held {_HELD:.0%} of them, and it "
    "missed most of the depleted stocks."
)
