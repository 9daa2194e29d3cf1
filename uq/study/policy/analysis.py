"""Harvest advice over all the draws, and the optimal policies of a stock that is known."""

from uq.study.findings import Findings, joined
from uq.study.policy.advice import advise_rules, tabulate_catches
from uq.study.policy.comparison import compare_policies
from uq.study.subject.subject import Subject
from uq.study.workers import Workers


def analyse_policy(
    subject: Subject, *, brief: bool = False, workers: Workers | None = None
) -> Findings:
    """The advised rules with their frontier, the catch table, and the policies side by side.

    With `brief`, the comparison of policies and the costs of uncertainty are left out.
    `workers` share out the scenarios, which otherwise run in this process.
    """
    # The comparison goes first, so that a slip in a scenario is refused before the long search.
    parts = [] if brief else [compare_policies(subject, workers)]
    parts += [advise_rules(subject, brief), tabulate_catches(subject)]
    return joined(*parts)
