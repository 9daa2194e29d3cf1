"""Test forecasts on real data: fit the past, forecast what followed, and score it."""

from uq.study.backtest.running import backtest, backtest_files
from uq.study.backtest.scores import Backtest

__all__ = ["Backtest", "backtest", "backtest_files"]
