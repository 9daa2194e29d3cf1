"""Run every check of a fit."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import pandas as pd

from uq.display import Displayed
from uq.errors import InputError
from uq.inference.causes import prior_conflict
from uq.inference.checks import outcomes as words
from uq.inference.checks.acceptance import plausibility, restart
from uq.inference.checks.checklist import spict_checklist
from uq.inference.checks.draws import is_fishery, require_fit
from uq.inference.checks.influence import index_conflicts, leave_one_out
from uq.inference.checks.outcomes import SKIPPED, Judgement
from uq.inference.checks.peels import hindcast, mase, mohns_rho, peel, retrospective
from uq.inference.checks.predictive import posterior_predictive, prior_predictive, prior_update
from uq.inference.checks.residual_checks import process_deviations, residuals, tests_of
from uq.inference.fitting import Fit

_log = logging.getLogger(__name__)

_DIRECT = (
    prior_predictive,
    prior_update,
    posterior_predictive,
    residuals,
    process_deviations,
    leave_one_out,
    index_conflicts,
    plausibility,
)
_OF_THE_DRAWS = prior_update, plausibility
# Each check's judge, and the tables that it reads.
_CHECKS: dict[str, tuple[Callable[..., Judgement], list[str]]] = {
    "residuals": (words.judge_residuals, ["residual_tests"]),
    "process deviations": (words.judge_deviations, ["residual_tests"]),
    "retrospective": (words.judge_retrospective, ["retrospective", "mohns_rho"]),
    "hindcast": (words.judge_hindcast, ["mase"]),
    "leave-one-out": (words.judge_influence, ["leave_one_out"]),
    "agreement of series": (words.judge_conflicts, ["index_conflicts"]),
    "prior predictive": (words.judge_prior_predictive, ["prior_predictive"]),
    "prior update": (words.judge_prior_update, ["prior_update", "plausibility"]),
    "posterior predictive": (words.judge_posterior_predictive, ["posterior_predictive"]),
    "production curve": (words.judge_peak, ["plausibility"]),
    "precision": (words.judge_precision, ["plausibility"]),
    "starting points": (words.judge_restart, ["restart"]),
}


@dataclass(frozen=True, eq=False, repr=False)
class Review(Displayed):
    """Every check of a fit.

    outcomes: for each check, its name, outcome (passed, caution or skipped), finding and advice.
    tables: the table of each function of `uq.inference.checks` that ran, under its name.
        "checklist" is SPiCT's list for accepting an assessment, at SPiCT's stricter levels.
    """

    outcomes: pd.DataFrame
    tables: Mapping[str, pd.DataFrame]

    @property
    def cautions(self) -> list[str]:
        """For each check that asks for care: what was found, why it matters and what to try.

        One that the fit's own verdict already gives is not repeated.
        """
        raised = self.outcomes[self.outcomes["advice"] != ""]
        return [f"{row.finding} {row.advice}" for row in raised.itertuples()]

    def __repr__(self) -> str:
        return "\n".join(
            f"{row.outcome:8} {row.check}: {row.finding} {row.advice}".rstrip()
            for row in self.outcomes.itertuples()
        )


def review(fit: Fit, *, quick: bool = False) -> Review:
    """Run and judge every check. `quick` skips those that need refits."""
    require_fit(fit)
    alone = fit.design.is_catch_only
    tables = {check.__name__: check(fit) for check in (_OF_THE_DRAWS if alone else _DIRECT)}
    if not alone:
        tables["residual_tests"] = tests_of(tables["residuals"], fit)
    excuse = "It needs refits, which a quick run leaves out."
    if alone:
        excuse = "With catches alone there is no observation to test the fit against."
    elif not fit.verdict.ok:
        excuse = "It needs refits, and the fit itself did not converge."
    elif not quick:
        _log.info("Refitting for the retrospective")
        try:
            tables["restart"] = restart(fit)
            tables |= _peeled(fit)
        except InputError as error:
            excuse = str(error)
    rows = [
        (name, *judge(*map(tables.get, needs)))
        if tables.keys() >= set(needs)
        else (name, *Judgement(SKIPPED, excuse))
        for name, (judge, needs) in _CHECKS.items()
        if is_fishery(fit) or name != "production curve"
    ]
    outcomes = pd.DataFrame(rows, columns=["check", *Judgement._fields])
    if prior_conflict(fit.model, fit.posterior) in fit.verdict.cautions:
        outcomes.loc[outcomes["check"] == "prior update", "advice"] = ""
    if is_fishery(fit) and not alone:
        tables["checklist"] = spict_checklist(fit, tables, excuse)
    return Review(outcomes, tables)


def _peeled(fit: Fit) -> dict[str, pd.DataFrame]:
    peels = peel(fit)
    history, predictions = retrospective(fit, peels), hindcast(fit, peels)
    return {
        "retrospective": history,
        "mohns_rho": mohns_rho(history),
        "hindcast": predictions,
        "mase": mase(predictions),
    }
