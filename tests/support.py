"""Where the tests find reference values and other people's data."""

from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parent.parent
OUTSIDE_DATA = ROOT.parent / "shared" / "data"


def reference(name):
    """A table of tests/reference, by its name without the ending."""
    return pd.read_csv(ROOT / "tests" / "reference" / f"{name}.csv")


def outside_file(relative):
    """A file that may not be redistributed. The test is skipped where it is absent."""
    path = OUTSIDE_DATA / relative
    if not path.exists():
        pytest.skip(f"{relative} is not on this machine")
    return path
