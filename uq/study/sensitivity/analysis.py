"""The sensitivity analysis: every study that suits the subject."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from uq.dynamics import Stock
from uq.errors import InputError
from uq.study.findings import Findings, joined
from uq.study.sensitivity.evidence import prior_pull, worth_of_learning
from uq.study.sensitivity.problem import Problem, is_random_logistic, problem_of
from uq.study.sensitivity.scenarios import changes, two_input_map
from uq.study.sensitivity.shares import outputs_on_draws, variance_shares, with_stand_in_for_risk
from uq.study.subject.subject import Subject

_POSTERIOR_DRAWS = 2000
_STEADY_ONLY = ("equilibrium", "log_passage_time")


def analyse_sensitivity(subject: Subject, *, brief: bool = False) -> Findings:
    """Variance shares, the pull of the priors, the value of learning, and what-if studies.

    A posterior is thinned to 2,000 draws. `brief` keeps the first two studies, of one output.
    """
    settings = subject.model.sensitivity
    if not is_random_logistic(subject):
        subject = subject.thinned(_POSTERIOR_DRAWS)
    problem = problem_of(subject, brief=brief)
    is_stock = isinstance(problem.model, Stock)
    if is_stock and not settings.outputs:
        problem = with_stand_in_for_risk(problem)
        if subject.policy.varies_in_time:
            problem = replace(
                problem, outputs=[n for n in problem.outputs if n not in _STEADY_ONLY]
            )

    parts = [Findings(summary={"horizon": problem.horizon, "outputs": problem.outputs})]
    if not problem.draws.empty:
        parts += _of_uncertainty(problem, subject, brief)
        if is_stock and not brief:
            parts.append(
                _if_possible("value of learning", partial(worth_of_learning, problem, subject))
            )
    if not brief:
        for title, study, asked in [
            ("one-at-a-time study", changes, settings.ranges or problem.draws.empty),
            ("map", two_input_map, settings.map),
        ]:
            run = partial(study, problem, settings)
            parts.append(run() if asked else _if_possible(title, run))
    return joined(*parts)


def _of_uncertainty(problem: Problem, subject: Subject, brief: bool) -> list[Findings]:
    outputs, undefined = outputs_on_draws(problem, chosen=bool(subject.model.sensitivity.outputs))
    if brief:
        outputs = dict(list(outputs.items())[:1])
    parts = [Findings(summary={"undefined": undefined})]
    if outputs:
        parts.append(variance_shares(problem, outputs, subject))
    if subject.fit is not None:
        parts.append(prior_pull(subject, outputs))
    return parts


def _if_possible(title: str, study: Callable[[], Findings]) -> Findings:
    """A study that nobody asked for by name must not cost the others."""
    try:
        return study()
    except InputError as error:
        return Findings(notes=(f"The {title} is left out. {error}",))
