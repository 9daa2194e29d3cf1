import numpy as np
import pytest

import uq
from tests.support import ROOT
from uq.report.page import Page
from uq.report.sections.status import status_sections
from uq.study import open_subject
from uq.study.status import analyse_status


@pytest.fixture(scope="module")
def subject():
    series = uq.read_series(ROOT / "data" / "albacore.csv")
    laws = ["logistic", "gompertz"]
    return open_subject(uq.fit(series, growth=laws, dynamics="annual", draws=100, min_ess=100))


@pytest.fixture(scope="module")
def findings(subject):
    return analyse_status(subject)


def test_averaged_laws_are_reported_with_their_probabilities(subject, findings):
    evidence = np.exp([fit.log_evidence for fit in subject.fit.fits])
    expected = dict(zip(("logistic", "gompertz"), evidence / evidence.sum(), strict=True))
    assert findings.summary["growth_laws"] == pytest.approx(expected)


def test_noise_never_seems_to_raise_the_yield(findings):
    points = findings.summary["reference_points"]
    for key, value in points["msy"].items():
        assert points["stochastic_msy"][key] < value


def test_an_annual_sigma_is_called_one(subject, findings):
    html = Page("", "", [], status_sections(findings, subject)).to_html()
    assert "sigma: error of one annual step" in html
    assert "growth_laws.csv" in html
