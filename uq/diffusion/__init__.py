"""Solvers for the harvested SDE: long-run laws, passage times, forecasts and paths."""

from uq.diffusion.boundaries import Persistence, persistence
from uq.diffusion.stationary import Stationary, stationary

__all__ = ["Persistence", "Stationary", "persistence", "stationary"]
