import numpy as np
import pytest

import uq
from uq.dynamics.noisy_msy import noisy_msy


def points(growth, sigma):
    return np.array(list(vars(noisy_msy(uq.Stock(growth, sigma))).values()))


@pytest.mark.parametrize(("shape", "law"), [(2, uq.Logistic), (1, uq.Gompertz)])
def test_pella_tomlinson_holds_the_other_laws(shape, law):
    sigma = np.array([1e-4, 0.02, 0.3, 0.7, 1.5])
    found = points(uq.PellaTomlinson(0.4, 100, shape), sigma)
    np.testing.assert_allclose(found, points(law(0.4, 100), sigma), rtol=1e-5)


def test_pella_tomlinson_agrees_with_quadrature():
    shape, sigma = np.meshgrid([0.3, 0.7, 0.98, 1.3, 4], [0.03, 0.2, 0.4])
    stock = uq.Stock(uq.PellaTomlinson(0.4, 100, shape.ravel()), sigma.ravel())
    best, found = uq.sustainable_effort(stock), noisy_msy(stock)
    np.testing.assert_allclose(found.msy, best.profit, rtol=1e-5)
    np.testing.assert_allclose([found.fmsy, found.bmsy], [best.effort, best.mean_size], rtol=1e-3)
