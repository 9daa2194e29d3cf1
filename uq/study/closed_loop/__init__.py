"""Management strategy evaluation: harvest rules tested in closed loop against a simulated truth."""

from uq.study.closed_loop.procedures import FromData, IndexRule, OnEstimate, OnTrueSize, Procedure
from uq.study.closed_loop.refit import Refit
from uq.study.closed_loop.results import ClosedLoop
from uq.study.closed_loop.running import closed_loop
from uq.study.closed_loop.stress import Stress
from uq.study.closed_loop.tuning import Tuning, tune

__all__ = [
    "ClosedLoop",
    "FromData",
    "IndexRule",
    "OnEstimate",
    "OnTrueSize",
    "Procedure",
    "Refit",
    "Stress",
    "Tuning",
    "closed_loop",
    "tune",
]
