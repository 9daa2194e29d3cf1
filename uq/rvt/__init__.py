"""The random-parameter logistic with harvesting: densities, stability and calibration."""

from uq.rvt.events import Pulse, Season
from uq.rvt.joint import Joint
from uq.rvt.laws import Law
from uq.rvt.model import RandomLogistic

__all__ = ["Joint", "Law", "Pulse", "RandomLogistic", "Season"]
