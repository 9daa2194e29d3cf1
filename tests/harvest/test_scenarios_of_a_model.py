import pytest

import uq
from uq.study import open_subject, with_stock
from uq.study.policy.comparison import compare_policies

MODEL = """
[stock]
r = 0.4
K = 100
sigma = 0.2
[policy]
horizon = 5
periods = []
scenarios = [{ name = "Double", K = 200 }]
"""


def test_an_unfished_start_moves_with_a_scenario_of_the_capacity(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text(MODEL)
    table = compare_policies(with_stock(open_subject(path))).tables["policy_scenarios"]
    base, double = table["optimal_discounted"]
    assert double == pytest.approx(2 * base, rel=1e-6)


def test_a_scenario_changes_the_anomaly_of_a_stated_stock(tmp_path):
    path = tmp_path / "model.toml"
    model = MODEL.replace("K = 200", "anomaly_start = 0.2")
    path.write_text(model.replace("[policy]", "anomaly_sd = 0.1\nanomaly_years = 4\n[policy]"))
    subject = with_stock(open_subject(path))
    table = compare_policies(subject).policy_scenarios
    good_run = subject.stock.replace(anomaly=uq.Anomaly(0.1, 4, 0.2))
    expected = uq.present_value(good_run, uq.ConstantEffort(0.19), horizon=5).mean()
    assert table["constant_discounted"][1] == pytest.approx(expected, rel=1e-4)
