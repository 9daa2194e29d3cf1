"""The random-parameter logistic with harvesting: densities, stability and calibration."""

from uq.rvt.calibration import (
    CalibratedLogistic,
    calibrate_bayes,
    calibrate_density,
    calibrate_mean,
)
from uq.rvt.events import Pulse, Season
from uq.rvt.joint import Joint
from uq.rvt.laws import Law
from uq.rvt.model import RandomLogistic
from uq.rvt.stability import Stability

__all__ = [
    "CalibratedLogistic",
    "Joint",
    "Law",
    "Pulse",
    "RandomLogistic",
    "Season",
    "Stability",
    "calibrate_bayes",
    "calibrate_density",
    "calibrate_mean",
]
