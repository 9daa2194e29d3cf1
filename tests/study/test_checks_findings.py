import json

import pytest

import uq
from tests.inference.made_up import made_up_fit
from tests.inference.simulated import simulate_series
from uq.inference import checks
from uq.inference.checks.peels import SMALL_FIT
from uq.report.figures import checks as figures
from uq.report.page import Page
from uq.report.sections.checks import checks_headline, checks_sections
from uq.study import Subject
from uq.study.checks import analyse_checks
from uq.study.folder import result_files


@pytest.fixture(scope="module")
def sound():
    return Subject(
        "sound", fit=uq.fit(simulate_series(20, seed=1)[0], priors={"r": "medium"}, **SMALL_FIT)
    )


def test_a_sound_fit_passes_and_every_figure_has_its_table(sound):
    findings = analyse_checks(sound)
    (note,) = checks_headline(findings, sound)
    assert (note.text, note.tone) == ("The fit converged and passed all 11 checks.", "good")
    html = Page("", "", [], checks_sections(findings, sound)).to_html()
    assert html.count("<img") == 9
    summary = json.loads(result_files(findings.tables, findings.summary)["summary.json"])
    assert summary["cautions"] == []
    assert summary["mohns_rho"].keys() == {"b_over_bmsy", "f_over_fmsy"}
    bars = figures.restart_figure(findings.tables["checks_restart"]).axes[0].patches
    assert [bar.get_width() for bar in bars] == list(findings.tables["checks_restart"]["distance"])


def test_a_quick_run_says_what_it_left_out(sound):
    findings = analyse_checks(sound, quick=True)
    assert "retrospective was skipped" in checks_headline(findings, sound)[0].text
    assert "checks_hindcast" not in findings.tables


def test_cautions_are_named_on_the_first_screen_in_few_words():
    fit = uq.fit(simulate_series()[0], priors={"tau": 0.03, "sigma": 0.01}, **SMALL_FIT)
    subject = Subject("strained", fit=fit)
    first, *cautions = checks_headline(analyse_checks(subject, quick=True), subject)
    assert first.tone == "caution"
    assert "posterior predictive" in first.text
    assert len(first.text.split()) < 35
    assert cautions


def test_an_unconverged_fit_of_several_series_still_has_its_page():
    subject = Subject("rough", fit=made_up_fit())
    findings = analyse_checks(subject)
    assert checks_headline(findings, subject)[0].tone == "bad"
    (section,) = checks_sections(findings, subject)
    table = next(block for block in section.blocks if hasattr(block, "frame"))
    assert list(table.frame.iloc[0][["check", "outcome"]]) == ["fitting", "failed"]
    labels = figures.plausibility_figure(checks.plausibility(subject.fit)).axes[0].get_yticklabels()
    assert [label.get_text() for label in labels] == ["Bmsy/K", "B/Bmsy", "F/Fmsy"]
