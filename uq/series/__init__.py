"""Stock series, and the readers that make them from people's files."""

from uq.series.reading import read_series
from uq.series.series import Observed, Series

__all__ = ["Observed", "Series", "read_series"]
