"""Fits to catches alone."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import uq
from tests.cli.support import uq_command
from tests.inference.simulated import simulate_series
from uq.inference.model.replicates import from_priors

CATCHES = replace(simulate_series(20)[0], observed=())


def test_the_posterior_is_the_prior_weighted_by_the_depletion():
    belief = stats.beta(8, 12)
    priors = {"final_depletion": belief, "r": (0.2, 0.8), "K": (500, 3000)}
    fit = uq.fit(CATCHES, priors=priors, productivity="constant")
    model, rng = fit.model, np.random.default_rng(1)
    values = from_priors(model, 60_000, rng)
    with np.errstate(all="ignore"):
        path = model.extend(values, model.start(values, rng), rng)
        last = path["log_depletion"][-1]
        terms = belief.logpdf(np.exp(last)) + last + model.log_factor(values, path)
    terms = np.fmax(terms, -np.inf)
    assert fit.verdict.ok
    assert fit.log_evidence == pytest.approx(special.logsumexp(terms, b=1 / 60_000), abs=0.08)
    for name in ("r", "K"):
        expected = special.softmax(terms) @ np.log(values[name])
        assert np.log(fit.draws[name]).mean() == pytest.approx(expected, abs=0.04)


def test_it_needs_a_prior_on_a_later_depletion():
    with pytest.raises(uq.InputError, match="final_depletion"):
        uq.fit(CATCHES, priors={"depletion": (0.7, 1)})


def test_there_is_nothing_to_backtest():
    with pytest.raises(uq.InputError, match="only catches"):
        uq.backtest(CATCHES, priors={"final_depletion": (0.3, 0.6)})


def test_an_assessment_is_labelled_and_gives_no_advice(tmp_path):
    CATCHES.to_frame().to_csv(tmp_path / "catches.csv", index=False)
    options = "--like", "jabba", "--prior", "final_depletion=0.3,0.6", "--prior", "r=medium"
    run = uq_command("assess", tmp_path / "catches.csv", *options, "--out", tmp_path / "out")
    assert run.exit_code == 0 and "catches alone" in " ".join(run.output.split())
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert (summary["advice"]["catch"], summary["advice"]["basis"]) == (None, "none")
    assert "catches alone" in summary["verdict"]["cautions"][0] and not summary["left_out"]
    assert "Catch-only fit" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    again = uq.load(tmp_path / "out")
    assert "catches alone" in repr(again) and not uq.accept(again).ok
    assert 0.3 < again.summary()["median"]["final_depletion"] < 0.6
