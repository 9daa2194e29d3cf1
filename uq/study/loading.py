"""Opening a saved result, whichever kind it is."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

from uq import inference
from uq.dynamics import Growth
from uq.rvt.calibration.result import load_calibration
from uq.rvt.calibration.storage import CALIBRATION


def load(path: str | PathLike[str], growth: type[Growth] | Sequence[type[Growth]] = ()) -> Any:
    """Read a saved `Fit` or calibration: its file, or the results folder that holds it.

    For a fit with a growth law of your own, pass its class.
    """
    return load_calibration(path) if CALIBRATION.marks(path) else inference.load(path, growth)
