"""Every public result draws itself in given axes, has a labelled table, and shows as HTML."""

import importlib
import inspect
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy import stats

import uq
from tests.inference.made_up import made_up_fit
from tests.support import ROOT
from uq.display import Displayed
from uq.progress import Bar

REDFISH = ROOT / "data" / "redfish.csv"
ONE = uq.Stock(uq.Logistic(0.5, 100), 0.2, 60)
MANY = ONE.replace(sigma=[0.1, 0.2, 0.3])
RULE, MONEY = uq.ConstantEffort(0.2), uq.Economics(p1=2, c1=10, discount=0.05)
RANDOM = uq.RandomLogistic(20, stats.uniform(0.2, 0.2), 100)
ANIMAL = uq.Animal(uq.GrowthModel(1.0, 400, 0.2), 0.5, 150)
DRAWS = pd.DataFrame(np.random.default_rng(1).normal(size=(300, 2)), columns=["a", "b"])


def herd():
    ages = np.tile(np.linspace(0.2, 3, 8), (6, 1))
    return uq.read_herd(uq.simulate_herd(ANIMAL.model, ages=ages, first_size=60))


RESULTS = {
    "passage": lambda: uq.first_passage(MANY, RULE, lower=30),
    "forecast": lambda: uq.forecast(MANY, RULE, 5, tolerance=0.03),
    "size": lambda: uq.forecast(MANY, RULE, 5, tolerance=0.03).at(5),
    "sizes": lambda: uq.forecast(ONE, RULE, 5, tolerance=0.03).at([1, 5]),
    "outlook": lambda: uq.forecast(MANY, RULE, 5, tolerance=0.03).annual(30),
    "stationary": lambda: uq.stationary(MANY, RULE),
    "paths": lambda: uq.simulate(MANY, RULE, 5, paths=4),
    "curve": lambda: uq.passage_curve(ONE, RULE, levels=[20, 30, 40]),
    "persistence": lambda: uq.persistence(MANY, RULE),
    "effort": lambda: uq.sustainable_effort(MANY, MONEY),
    "value": lambda: uq.present_value(ONE, RULE, MONEY, 5),
    "measures": lambda: uq.profit_measures(ONE, RULE, MONEY, 5),
    "optimal": lambda: uq.optimal_policy(ONE, MONEY, horizon=3, max_effort=1),
    "appraisal": lambda: uq.appraise(MANY, [RULE, uq.ConstantCatch(5)], horizon=5),
    "advice": lambda: uq.advise(ONE, horizon=5, sustainable=False),
    "ices": lambda: uq.ices_advice(MANY),
    "index": lambda: uq.index_advice(uq.read_series(REDFISH)),
    "series": lambda: uq.read_series(REDFISH),
    "fit": made_up_fit,
    "unregulated": lambda: made_up_fit(growth="exponential"),
    "headline": lambda: uq.headline_advice(made_up_fit(), paths=100),
    "points": lambda: uq.stochastic_msy(MANY),
    "random": lambda: RANDOM,
    "law": lambda: RANDOM.at(3),
    "laws": lambda: RANDOM.at([1.0, 3.0]),
    "never": lambda: RANDOM.with_harvest(0.15).time_to_reach(50),
    "stability": RANDOM.stability,
    "calibration": lambda: uq.calibrate_bayes(REDFISH, draws=100),
    "entropy": lambda: uq.MaxEntropy(0, 1, mean=0.3),
    "sobol": lambda: uq.sobol(lambda a, b: a + 2 * b, {"a": stats.norm(), "b": stats.norm()}),
    "importance": lambda: uq.importance(DRAWS, {"x": DRAWS["a"], "y": DRAWS["b"]}),
    "learning": lambda: uq.value_of_learning(DRAWS, DRAWS),
    "herd": herd,
    "growth": lambda: uq.fit_growth(herd()),
    "comparison": lambda: uq.compare_growth(herd(), curves=["gompertz", "bertalanffy"]),
    "prediction": lambda: ANIMAL.size_at([1, 2]),
    "arrival": lambda: ANIMAL.time_to(300),
    "sale": lambda: ANIMAL.best_sale(price=2, cost_per_year=200),
}
SLOW = {
    "assessment": lambda: uq.assess("redfish", quick=True),
    "backtest": lambda: uq.backtest(uq.read_series(REDFISH), origins=1, workers=uq.Workers(1)),
    "review": lambda: importlib.import_module("uq.inference.checks").review(
        uq.fit(REDFISH), quick=True
    ),
    "viability": lambda: uq.viability("colony-simulated"),
}


@pytest.mark.filterwarnings("ignore::uq.errors.AccuracyWarning")
@pytest.mark.parametrize(
    "name", [*RESULTS, *(pytest.param(name, marks=pytest.mark.slow) for name in SLOW)]
)
def test_a_result_shows_itself(name):
    result = (RESULTS | SLOW)[name]()
    mine, other = Figure().subplots(1, 2)
    assert result.plot(ax=mine) is mine
    assert mine.has_data()
    assert mine.get_xlabel()
    assert not other.has_data()
    assert not result.to_frame().empty
    assert result._repr_html_().startswith(("<p>", "<pre>"))


def test_a_table_has_each_number_under_its_labels():
    paths = uq.simulate(MANY, RULE, 5, paths=4)
    assert paths.to_frame().loc[(2, 1, 3.0), "size"] == paths.size[2, 1, 3]
    law = uq.forecast(MANY, RULE, 5, tolerance=0.03).at([1, 5])
    assert law.to_frame().loc[(1, 5.0), "median"] == pytest.approx(law.median()[1, 1], rel=0.01)


def test_a_plot_has_the_results_numbers_and_takes_options():
    passage = uq.first_passage(MANY, RULE, lower=30)
    axes = passage.plot(horizon=10)
    pyplot.close(axes.figure)
    assert axes.lines[0].get_xydata()[-1] == pytest.approx([10, passage.cdf(10).mean()], rel=1e-3)
    with pytest.raises(uq.InputError, match="Did you mean 'horizon'"):
        passage.plot(horizn=10)


def test_a_users_text_stays_text():
    series = uq.read_series(pd.read_csv(REDFISH).rename(columns={"biomass": "biomass <b>"}))
    assert "biomass <b>" not in series._repr_html_()
    assert "biomass &lt;b&gt;" in series._repr_html_()


def test_every_result_that_is_a_distribution_is_displayed():
    for package in (uq.diffusion, uq.rvt, uq.individual):
        classes = (getattr(package, name) for name in package.__all__)
        laws = [each for each in classes if inspect.isclass(each) and hasattr(each, "median")]
        assert all(issubclass(each, Displayed) for each in laws if hasattr(each, "ppf"))


@pytest.mark.parametrize(("watched", "wanted"), [(True, True), (True, False), (False, True)])
def test_the_bar_shows_only_where_it_is_watched_and_wanted(watched, wanted, capsys, monkeypatch):
    monkeypatch.setenv("UQ_PROGRESS", "1")
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: watched)
    uq.show_progress(wanted)
    Bar("Fits")(1, 4)
    assert ("1/4" in capsys.readouterr().out) == (watched and wanted)
