"""Three ways to find a `RandomLogistic` from a series."""

from uq.rvt.calibration.bayes import calibrate_bayes
from uq.rvt.calibration.families import calibrate_density, calibrate_mean
from uq.rvt.calibration.result import CalibratedLogistic

__all__ = ["CalibratedLogistic", "calibrate_bayes", "calibrate_density", "calibrate_mean"]
