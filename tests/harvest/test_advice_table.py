import pytest

import uq
from uq.harvest import ices_advice


def test_the_table_gives_back_the_f_of_a_scenario_that_moves_the_stock():
    stock = uq.Stock(uq.Logistic(0.4, 100), 1e-4, 90, year=2020)
    table = ices_advice(stock, scenarios={"Heavy": uq.ConstantEffort(0.5)}).table
    heavy = table[table["scenario"] == "Heavy"]
    assert heavy["f_over_fmsy"].tolist() == pytest.approx([2.5] * 3, rel=0.01)
