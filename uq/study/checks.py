"""Whether to trust a fit: every check, as an assessment's findings."""

from uq.inference.checks import review
from uq.study.findings import Findings
from uq.study.subject.subject import Subject


def analyse_checks(subject: Subject, *, quick: bool = False) -> Findings:
    """The outcome and the table of each check. `quick` skips those that need refits."""
    result = review(subject.fitted, quick=quick)
    tables, update = result.tables, result.tables["prior_update"]
    summary = {
        "outcomes": dict(result.outcomes[["check", "outcome"]].to_numpy()),
        "cautions": result.cautions,
        "uninformed": [row.parameter for row in update.itertuples() if not row.informed],
        "elpd_loo": tables["leave_one_out"]["elpd"].sum(),
    }
    if "mohns_rho" in tables:
        summary["mohns_rho"] = dict(tables["mohns_rho"][["quantity", "rho"]].to_numpy())
        summary["mase"] = dict(tables["mase"][["series", "mase"]].to_numpy())
    named = {f"checks_{name}": table for name, table in tables.items() if len(table)}
    return Findings({"checks": result.outcomes, **named}, summary)
