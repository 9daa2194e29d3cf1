"""What the answers owe to the priors, and the value of better knowledge."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from uq.harvest import appraise, candidates
from uq.inference import Fit
from uq.numerics.arrays import Array
from uq.sensitivity import prior_sensitivity, value_of_learning
from uq.study.sensitivity.question import question_of
from uq.study.sensitivity.results import Choice, Learning, PriorSensitivity
from uq.study.subject.subject import Subject

_DECISIONS = 16
_DRAWS_WITH_ANOMALY = 400


def sensitivity_to_priors(
    subject: Subject, outputs: Mapping[str, Array]
) -> PriorSensitivity | None:
    """Power-scaling of each prior, on the stock's status and on the studied `outputs`."""
    fit = subject.fitted
    priors = pd.DataFrame(log_priors(fit))
    if priors.empty:
        return None
    status = {"msy": fit.reference_points.msy, **fit.final_status}
    risks = {name: x for name, x in outputs.items() if name.endswith("probability")}
    parts = [prior_sensitivity(status, priors)]
    if risks:
        kept = priors if subject.kept is None else priors.iloc[subject.kept]
        parts.append(prior_sensitivity(risks, kept.reset_index(drop=True)))
    table = pd.concat(parts).reset_index()
    sensitive = table[table["sensitive"]].groupby("quantity", sort=False)["prior"].agg(list)
    return PriorSensitivity(table=table, sensitive_to_priors=sensitive.to_dict())


def log_priors(fit: Fit) -> dict[str, Array]:
    """Each proper prior's log density at the draws; for a positive parameter, that of its log."""
    draws = fit.draws_by_prior
    return {
        name: prior.logpdf(draws[name]) + (np.log(draws[name]) if prior.support[0] >= 0 else 0)
        for name, prior in fit.priors.items()
        if prior.distribution is not None
    }


def learning(subject: Subject) -> Learning:
    """The gain from knowing each input before choosing one constant catch, or effort."""
    if subject.stock.anomaly is not None:
        subject = subject.thinned(_DRAWS_WITH_ANOMALY)
    settings, stock = subject.model.sensitivity, subject.stock
    draws = question_of(subject, brief=True).draws
    policies = candidates(stock, settings.decision, count=_DECISIONS, horizon=settings.horizon)
    values = appraise(stock, policies, subject.money, horizon=settings.horizon).value
    levels = [getattr(policy, settings.decision) for policy in policies]
    gains = value_of_learning(draws, pd.DataFrame(values, columns=levels))
    by_input = gains.table["value"].to_dict()
    choice = Choice(settings.decision, gains.decision, gains.expected, gains.perfect, by_input)
    return Learning(table=gains.table.reset_index(), choice=choice)
