"""The sensitivity analysis: every study that suits the subject."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

from uq.dynamics import Stock
from uq.errors import InputError
from uq.study.sensitivity.evidence import learning, sensitivity_to_priors
from uq.study.sensitivity.question import Question, is_random_logistic, question_of
from uq.study.sensitivity.results import Sensitivity
from uq.study.sensitivity.scenarios import changes, two_input_map
from uq.study.sensitivity.shares import outputs_on_draws, variance_shares, with_stand_in_for_risk
from uq.study.subject.subject import Subject

_POSTERIOR_DRAWS = 2000
_STEADY_ONLY = ("equilibrium", "log_passage_time")

Study = TypeVar("Study")


def analyse_sensitivity(subject: Subject, *, brief: bool = False) -> Sensitivity:
    """Variance shares, sensitivity to the priors, the value of learning, and what-if studies.

    A posterior is thinned to 2,000 draws. `brief` keeps the first two studies, of one output,
    and with an anomaly half of those draws.
    """
    settings = subject.model.sensitivity
    if not is_random_logistic(subject):
        halved = brief and subject.stock.anomaly is not None
        subject = subject.thinned(_POSTERIOR_DRAWS // 2 if halved else _POSTERIOR_DRAWS)
    question = question_of(subject, brief=brief)
    is_stock, is_uncertain = isinstance(question.model, Stock), not question.draws.empty
    if is_stock and not settings.outputs:
        question = with_stand_in_for_risk(question)
        if subject.policy.varies_in_time:
            steady = [name for name in question.outputs if name not in _STEADY_ONLY]
            question = replace(question, outputs=steady)

    found = Sensitivity(horizon=question.horizon, outputs=question.outputs, brief=brief)
    if is_uncertain:
        found = _with_shares(found, question, subject)
    if brief:
        return found
    notes = list(found.notes)

    def attempt(title: str, study: Callable[[], Study], asked: object = False) -> Study | None:
        """A study that nobody asked for by name must not cost the others."""
        try:
            return study()
        except InputError as error:
            if asked:
                raise
            notes.append(f"The {title} is left out. {error}")
            return None

    if is_uncertain and is_stock:
        gains = attempt("value of learning", partial(learning, subject))
        found = replace(found, learning=gains)
    one_at_a_time = partial(changes, question, settings)
    return replace(
        found,
        changes=attempt("one-at-a-time study", one_at_a_time, settings.ranges or not is_uncertain),
        map=attempt("map", partial(two_input_map, question, settings), settings.map),
        notes=tuple(notes),
    )


def _with_shares(found: Sensitivity, question: Question, subject: Subject) -> Sensitivity:
    outputs, undefined = outputs_on_draws(question, chosen=bool(subject.model.sensitivity.outputs))
    if found.brief:
        outputs = dict(list(outputs.items())[:1])
    return replace(
        found,
        undefined=undefined,
        shares=variance_shares(question, outputs, subject) if outputs else None,
        priors=sensitivity_to_priors(subject, outputs) if subject.fit else None,
    )
