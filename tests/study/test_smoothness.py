import numpy as np
import pandas as pd

import uq
from tests.support import ROOT
from uq.study.smoothness import smooth_series


def test_the_redfish_biomass_is_smooth_and_the_albacore_index_is_not():
    found = [
        smooth_series(uq.read_series(ROOT / "data" / f"{name}.csv"))
        for name in ("redfish", "albacore")
    ]
    assert found == [("biomass",), ()]


def test_a_perfectly_measured_random_walk_is_seldom_called_smooth():
    walks = np.exp(np.random.default_rng(1).normal(0, 0.1, (60, 30)).cumsum(axis=1))
    frames = (
        pd.DataFrame({"year": range(1990, 2020), "catch": 1, "index": walk}) for walk in walks
    )
    assert sum(bool(smooth_series(uq.read_series(frame))) for frame in frames) <= 3
