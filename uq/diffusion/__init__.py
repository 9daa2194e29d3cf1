"""Solvers for the harvested SDE: long-run laws, passage times, forecasts and paths."""

from uq.diffusion.boundaries import Persistence, persistence
from uq.diffusion.forecast import Forecast, SizeLaw, forecast
from uq.diffusion.outlook import Outlook
from uq.diffusion.passage.curve import PassageCurve, passage_curve
from uq.diffusion.passage.laplace import LogisticPassage
from uq.diffusion.passage.solution import Estimate, FirstPassage, first_passage
from uq.diffusion.paths import Paths, simulate
from uq.diffusion.stationary import Stationary, stationary

__all__ = [
    "Estimate",
    "FirstPassage",
    "Forecast",
    "LogisticPassage",
    "Outlook",
    "PassageCurve",
    "Paths",
    "Persistence",
    "SizeLaw",
    "Stationary",
    "first_passage",
    "forecast",
    "passage_curve",
    "persistence",
    "simulate",
    "stationary",
]
