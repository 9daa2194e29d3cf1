"""Several runs of one stock, side by side and pooled."""

from uq.study.comparison.analysis import Comparison, compare

__all__ = ["Comparison", "compare"]
