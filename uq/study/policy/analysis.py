"""Harvest advice over all the draws, and the optimal policies of a stock that is known."""

from uq.study.policy.advice import advise_rules
from uq.study.policy.catch_options import tabulate_catches
from uq.study.policy.comparison import compare_policies
from uq.study.policy.results import PolicyResult
from uq.study.subject.subject import Subject
from uq.study.workers import Workers


def analyse_policy(
    subject: Subject, *, brief: bool = False, workers: Workers | None = None
) -> PolicyResult:
    """The advised rules with their frontier, the catch table, and the policies side by side.

    With `brief`, the comparison of policies and the costs of uncertainty are left out.
    `workers` share out the scenarios, which otherwise run in this process.
    """
    # The search goes last, so that a slip in a setting is refused before it.
    options = tabulate_catches(subject)
    comparison = None if brief else compare_policies(subject, workers)
    return PolicyResult(comparison=comparison, search=advise_rules(subject, brief), options=options)
