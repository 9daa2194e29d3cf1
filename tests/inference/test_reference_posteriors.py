import numpy as np
import pytest
from scipy import stats

import uq
from tests.support import ROOT, outside_file, reference

ROWS = dict(iter(reference("posteriors").groupby(["file", "dynamics"])))


@pytest.mark.parametrize(("file", "dynamics"), ROWS)
def test_reference_rows_hold(file, dynamics):
    rows, bundled = ROWS[file, dynamics], ROOT / "data" / file
    series = uq.read_series(bundled if bundled.exists() else outside_file(f"stocks/{file}"))
    priors = {
        row.parameter: stats.lognorm(row.prior_log_sd, scale=row.prior_median)
        for row in rows.dropna().itertuples()
    }
    fit = uq.fit(series, dynamics=dynamics, priors=priors)
    assert fit.verdict.ok
    draws = {**fit.draws, "last_depletion": np.exp(fit.log_depletion[:, len(series.time) - 1])}
    for row in rows.itertuples():
        found = np.quantile(draws[row.parameter], [0.05, 0.5, 0.95])
        errors = np.log(found / [row.q05, row.q50, row.q95]) / row.log_sd
        assert np.all(np.abs(errors) < [0.5, 0.2, 0.5]), row.parameter


@pytest.mark.filterwarnings("ignore::uq.DataWarning")
@pytest.mark.parametrize(
    ("name", "growth", "msy", "status"),
    [
        ("polacheck_hake", "logistic", 268, 1.3),
        ("polacheck_lobster", "logistic", 3500, 0.32),
        ("iccat_bigeye_atlantic", "fox", 80_900, 0.74),
    ],
)
def test_real_stocks_agree_broadly_with_spict_and_jabba(name, growth, msy, status):
    fit = uq.fit(outside_file(f"stocks/{name}.csv"), growth=growth, productivity="constant")
    assert fit.verdict.ok
    medians = fit.summary()["median"]
    assert medians["msy"] == pytest.approx(msy, rel=0.2)
    assert medians["b_over_bmsy"] == pytest.approx(status, rel=0.25)


@pytest.mark.filterwarnings("ignore::uq.DataWarning")
@pytest.mark.parametrize(
    "name", ["northern_cod_2j3kl", "java_trawl_effort", "iccat_white_marlin", "redfish_ices_2020"]
)
def test_awkward_stocks_converge(name):
    assert uq.fit(outside_file(f"stocks/{name}.csv")).verdict.ok
