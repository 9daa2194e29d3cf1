import pytest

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
