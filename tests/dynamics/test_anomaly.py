import copy

import numpy as np
import pytest
from scipy import stats

import uq
from tests.diffusion.gaussian import log_law
from uq.dynamics import GrowthMixture


def test_an_anomaly_takes_part_in_the_draws():
    anomaly = uq.Anomaly([0.1, 0.2, 0.6], 5, start=[0, -0.1, 0.1], forcing=[0.0, [1, 2, 3]])
    stock = uq.Stock(uq.Logistic(0.3, 1), 0.05, anomaly=anomaly)
    assert stock.draws == 3
    assert stock.take(1).anomaly.start == -0.1
    assert stock.median().anomaly.sd == 0.2
    assert stock.take(2).anomaly.forcing_at(np.inf) == 3
    assert (anomaly.forcing_at(0.99), anomaly.switch_times()) == (0, (1,))


@pytest.mark.parametrize("growth", [uq.Gompertz(0.4, 1), uq.Exponential(-0.05)])
@pytest.mark.parametrize("years", [0.1, 12])
def test_paths_follow_the_normal_law(growth, years):
    stock = uq.Stock(growth, 0.02, 0.7, anomaly=uq.Anomaly(0.2, years, -0.15))
    paths = uq.simulate(stock, uq.ConstantEffort(0.1), 3, paths=40_000, step=0.25)
    law = stats.norm(*log_law(stock, 0.1, 3))
    assert stats.kstest(np.log(paths.size[:, -1]), law.cdf).pvalue > 0.01
    exact = -0.15 * np.exp(-3 / years), 0.2 * np.sqrt(1 - np.exp(-6 / years))
    assert stats.kstest(paths.anomaly[:, -1], stats.norm(*exact).cdf).pvalue > 0.01


def test_forcing_adds_to_the_growth_year_by_year():
    anomaly = uq.Anomaly(0, 1, forcing=[0.3, -0.1, -0.2])
    stock = uq.Stock(uq.Exponential(0.1), 1e-9, 1, anomaly=anomaly)
    paths = uq.simulate(stock, horizon=5, paths=1, every=5, step=0.7)
    assert np.log(paths.size[0, -1]) == pytest.approx(0.5 + 0.3 - 0.1 - 3 * 0.2)
    assert not uq.persistence(stock).persists


def test_exponential_growth_has_no_capacity():
    law = uq.Exponential([-0.05, 0.02])
    assert list(law.parameters()) == ["r"]
    assert not hasattr(law, "K")
    assert copy.deepcopy(law).take(0).r == -0.05


def test_a_mixture_lends_its_capacity_to_exponential_draws():
    laws = uq.Exponential([-0.1, -0.2, -0.3]), uq.Logistic(0.5, [10, 20, 40])
    stock = uq.Stock(GrowthMixture.of(laws, [0, 1, 0]), 0.1, 5)
    assert stock.rate(stock.x0) == pytest.approx([-0.1, 0.375, -0.3])
    assert uq.persistence(stock).persists.tolist() == [False, True, False]
    assert (stock.median().growth.K, stock.median().rate(1.0)) == pytest.approx((25, -0.2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: uq.Anomaly(-0.1, 5), "sd is -0.1"),
        (lambda: uq.Anomaly(0.1, 0), "years is 0"),
        (lambda: uq.Anomaly(0.1, 5, forcing=0.1), "one value for each year"),
        (lambda: uq.Anomaly(0.1, 5, forcing=[0, np.nan]), r"forcing\[1\]"),
        (lambda: uq.Anomaly([0.1, 0.2], [1, 2, 3]), "numbers of draws differ"),
        (lambda: uq.Stock(uq.Logistic(1, 1), 0.1, anomaly=0.1), "uq.Anomaly"),
        (lambda: uq.Stock(uq.Exponential(0.1), 0.1), "present size as x0"),
        (lambda: uq.deterministic_msy(uq.Exponential(0.1)), "no carrying capacity"),
    ],
)
def test_bad_input_is_refused_with_the_fix(call, message):
    with pytest.raises(uq.InputError, match=message):
        call()
