"""The page of a closed loop: which rules are safe, and what safety costs."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from uq.harvest.safeguard import NO_SAFEGUARD, USUAL_ALLOWANCE
from uq.report.figures import closed_loop as figures
from uq.report.formats import MISSING, amount, counted, listing, number, percent, with_unit, year
from uq.report.page import Block, Bullets, Headline, Note, Plot, Section, Table
from uq.study.closed_loop import ClosedLoop, OnEstimate, OnTrueSize, Refit, Stress
from uq.study.closed_loop.analysis import YARDSTICKS, Evaluation
from uq.study.subject.subject import Subject

_MOST_PANELS = 12
_MUCH_FALL_BACK = 0.1


def loop_headline(found: Evaluation, subject: Subject) -> list[str | Note | Headline]:
    """The first screen."""
    trial, unit = found.trial, subject.units.mass
    answer: list[str | Note | Headline] = [_safe_rules(trial, subject), *_cost(found, unit)]
    assessments = [name for name, each in found.entries.items() if each.rule == "assessment"]
    answer += [_assessment(trial, name, unit) for name in assessments[:1]]
    if trial.robustness is not None:
        answer.append(_robust_rules(trial, trial.robustness))
    if known := [f"“{name}”" for name, each in found.entries.items() if each.rule in YARDSTICKS]:
        answer.append(f"Only yardsticks, since they know something of the truth: {listing(known)}.")
    return [*answer, *map(Note, trial.notes)]


def _names(chosen: pd.Series) -> str:
    return listing([str(name) for name in chosen.index[chosen]])


def _safe_rules(trial: ClosedLoop, subject: Subject) -> Headline:
    table, text = trial.table, _standard(trial, subject)
    if not table["safe"].all():
        text += f" Not safe: {_names(~table['safe'])}."
    if not table["clear"].all():
        text += f" Within Monte Carlo error of the standard: {_names(~table['clear'])}."
    if not table["safe"].any():
        return Headline("Safe rules", "none of those tested", text, "bad")
    every = len(table) > 1 and table["safe"].all()
    return Headline(
        "Safe rules", "all of those tested" if every else _names(table["safe"]), text, "good"
    )


def _standard(trial: ClosedLoop, subject: Subject) -> str:
    standard, limit = trial.standard, subject.model.levels.limit.in_words
    most, first = f"{100 * standard.max_risk:g}", year(trial.start + standard.first_year - 1)
    safe = f"Safe means at most a {most}% chance of being below {limit} in each year"
    if standard.kind == "every-year":
        return f"{safe} of the {trial.years}."
    if standard.kind == "after-rebuilding":
        return (
            f"Even with no fishing the risk starts at {trial.unfished_risk[0]:.0%}, so the stock "
            f"is given time to rebuild. {safe} from {first} on."
        )
    worst = trial.unfished_risk[standard.first_year - 1 :].max()
    return (
        f"Even with no fishing, the chance of being below {limit} is up to {percent(worst)} from "
        f"{first} on, so no rule can keep it to {most}%. Safe here means that fishing adds at most "
        f"{most} points to it in each of those years."
    )


def _cost(found: Evaluation, unit: str) -> list[Headline]:
    """The best safe rule against the boldest. Yardsticks count only when there is no other."""
    trial = found.trial
    usable = [name for name, each in found.entries.items() if each.rule not in YARDSTICKS]
    table = trial.table.loc[usable if len(usable) > 1 else trial.table.index]
    if not table["safe"].any() or len(table) < 2:
        return []
    best, boldest = table.loc[table["safe"], "mean_catch"].idxmax(), table["mean_catch"].idxmax()
    catch = amount(number(table.loc[best, "mean_catch"]), unit)
    which = (
        "Of the rules that need only the data, the safe one"
        if len(table) < len(trial.table)
        else "The safe rule"
    )
    text = f"{which} with the most catch is “{best}”, at {catch} a year."
    gap, error = trial.difference(str(boldest), str(best)).loc["mean_catch"]
    if gap <= 0:
        return [Headline("What safety costs", "nothing", f"{text} No unsafe rule yields more.")]
    most = table.loc[boldest, "mean_catch"]
    text += (
        f" “{boldest}” yields {number(gap, 2)} ± {number(error, 1)} more, but "
        f"{_risk_in_words(trial, str(boldest))}."
    )
    return [Headline("What safety costs", f"{gap / most:.0%} of the catch", text)]


def _risk_in_words(trial: ClosedLoop, name: str) -> str:
    risk, error = 100 * trial.table.loc[name, ["judged_risk", "judged_risk_se"]].astype(float)
    if trial.standard.kind == "added":
        return f"adds {risk:.1f} ± {error:.1f} points of risk"
    return f"runs a risk of {risk:.1f} ± {error:.1f}%"


def _assessment(trial: ClosedLoop, name: str, unit: str) -> Headline:
    row = trial.table.loc[name]
    catch = amount(number(row["mean_catch"]), unit)
    text = (
        f"Refitted to the simulated data in {counted(int(row['replicates']), 'replicate')}, it "
        f"{_risk_in_words(trial, name)} and yields {catch} a year."
    )
    if row["fall_back"] > _MUCH_FALL_BACK:
        text += f" In {row['fall_back']:.0%} of the years it fell back to the index rule."
    if not row["clear"]:
        text += " More --replicates would narrow that."
        return Headline("Advice from the assessment", "too close to call", text, "caution")
    verdict: Any = ("safe", text, "good") if row["safe"] else ("not safe", text, "bad")
    return Headline("Advice from the assessment", *verdict)


def _robust_rules(trial: ClosedLoop, stressed: pd.DataFrame) -> Headline:
    robust = stressed.groupby("procedure", sort=False)["safe"].all() & trial.table["safe"]
    text = f"The trials were {listing(list(stressed['stress'].unique()))}."
    return Headline("Safe in every robustness trial", _names(robust) or "none", text)


def loop_sections(found: Evaluation, subject: Subject) -> list[Section]:
    """All that follows the first screen."""
    trial, unit = found.trial, subject.units.mass
    trade_off = "Each rule's catch and risk. The bars are two Monte Carlo errors to each side."
    risk = "The risk year by year, beside that with no fishing and the most that is safe."
    performance: list[Block] = [
        Plot(figures.trade_off_figure(trial, unit), trade_off, "performance"),
        Plot(figures.risk_figure(trial), risk, "by_year"),
        *_tables(trial, unit),
    ]
    sections = [Section("Performance", performance), _paths(trial, unit)]
    if trial.robustness is not None:
        sections.append(_robustness(found, trial.robustness, unit))
    return [*sections, _method(found)]


def _percent(value: float, error: float) -> str:
    return f"{100 * value:.1f} ± {100 * error:.1f}%".replace("-", "−")


def _plain(value: float, error: float) -> str:
    return f"{number(value)} ± {number(error, 1)}" if error > 1e-6 * value else number(value)


def _tenths(value: float, error: float) -> str:
    return f"{value:.1f} ± {error:.1f}"


def _with_errors(
    rows: pd.DataFrame, measures: dict[str, tuple[str, Callable[[float, float], str]]]
) -> pd.DataFrame:
    shown = {"Procedure": rows["procedure"]}
    for name, (heading, written) in measures.items():
        pairs = zip(rows[name], rows[f"{name}_se"], strict=True)
        shown[heading] = pd.Series([MISSING if pd.isna(x) else written(x, se) for x, se in pairs])
    return pd.DataFrame(shown)


def _verdicts(rows: pd.DataFrame) -> list[str]:
    pairs = zip(rows["safe"], rows["clear"], strict=True)
    return [("yes" if safe else "no") + ", narrowly" * (not clear) for safe, clear in pairs]


def _tables(trial: ClosedLoop, unit: str) -> list[Table]:
    rows = trial.performance
    risks = _with_errors(
        rows,
        {
            "judged_risk": ("Judged risk", _percent),
            "worst_risk": ("Worst year", _percent),
            "mean_risk": ("Mean year", _percent),
            "ever_below": ("Ever below", _percent),
            "green": ("Years in the green", _percent),
        },
    )
    risks.insert(1, "Safe", _verdicts(rows))
    catches = _with_errors(
        rows,
        {
            "mean_catch": (with_unit("Mean catch", unit), _plain),
            "short_term_catch": ("First five years", _plain),
            "long_term_catch": ("Last five years", _plain),
            "variability": ("Yearly change", _percent),
            "years_closed": ("Years closed", _tenths),
        },
    ).assign(Failures=rows["failures"], Replicates=rows["replicates"])
    of_risks = (
        "Chances of being below the limit, with their Monte Carlo errors. The judged risk is the "
        "one that the standard applies to. Green is B at or above Bmsy, with F at or below Fmsy."
    )
    of_catches = "Reported catches. A failure is a year in which no new advice could be given."
    return [Table(risks, of_risks, "performance"), Table(catches, of_catches, "performance")]


def _paths(trial: ClosedLoop, unit: str) -> Section:
    names = list(trial.table.index[:_MOST_PANELS])
    kind = "size" if pd.isna(trial.limit_over_bmsy) else "b_over_bmsy"
    stock = (
        "The stock at the end of each year: its median, and half and 90% of the replicates. The "
        "thin lines are the same three replicates in every panel"
        f"{'' if kind == 'size' else ', and the red one is the limit'}."
    )
    blocks = [
        Plot(figures.fans_figure(trial, kind, names, unit), stock, "by_year"),
        Plot(figures.fans_figure(trial, "catch", names, unit), "The catch, likewise.", "by_year"),
    ]
    return Section("The stock and the catch", blocks)


def _robustness(found: Evaluation, rows: pd.DataFrame, unit: str) -> Section:
    table = _with_errors(
        rows,
        {
            "judged_risk": ("Judged risk", _percent),
            "worst_risk": ("Worst year", _percent),
            "mean_catch": (with_unit("Mean catch", unit), _plain),
        },
    )
    table.insert(0, "Trial", rows["stress"])
    table.insert(2, "Safe", _verdicts(rows))
    caption = "Each trial is judged against its own run with no fishing."
    blocks: list[Block] = [
        Bullets([f"{name}: {_stress_in_words(each)}." for name, each in found.stresses.items()]),
        Plot(figures.robustness_figure(found.trial, rows), caption, "robustness"),
        Table(table, "The rules are not told of any change, nor tuned again.", "robustness"),
    ]
    return Section("Robustness", blocks)


def _stress_in_words(stress: Stress) -> str:
    parts = {
        "r is {}% lower": stress.productivity_drop,
        "catchability grows by {}% a year": stress.creep,
        "{}% more is taken than is reported": stress.unreported,
    }
    changes = [text.format(f"{100 * share:g}") for text, share in parts.items() if share]
    start = f", after {counted(stress.after, 'year')}" if stress.after else ""
    return (listing(changes) or "nothing changes") + start


def _method(found: Evaluation) -> Section:
    trial = found.trial
    loop = (
        f"Each replicate takes one draw of the stock as the truth, and runs for {trial.years} "
        f"years from {year(trial.start)}. The catch scatters about the advice with an sd of "
        f"{trial.implementation_sd:g} in logs. All the rules meet the same random numbers. The "
        "truth is a production model too, so these risks leave out what such a model gets wrong."
    )
    rules = [f"{name}: {_rule_in_words(found, name)}" for name in found.entries]
    blocks: list[Block] = [loop, Bullets(rules)]
    if found.tuning is not None:
        columns: dict[str, Any] = {"procedure": "Procedure", "key": "Number", "value": "Value"}
        columns |= {"se": ("Error", lambda x: number(x, 1)), "at_bound": "At the end of its range"}
        caption = (
            "Each is tuned on these very replicates, so its risk is at the standard by design."
        )
        blocks.append(Table(found.tuning, caption, "tuning", columns))
    return Section("What was tested", blocks)


def _rule_in_words(found: Evaluation, name: str) -> str:
    entry, procedure = found.entries[name], found.procedures[name]
    times = "" if entry.multiplier is None else f"{number(entry.multiplier)} times "
    stated = entry.catch if entry.rule == "catch" else entry.effort
    level = f"today’s {entry.rule}" if stated is None else f"the {entry.rule} {number(stated)}"
    text = {
        "assessment": "the headline advice of a fit to the data so far, with its fall-back",
        "msy": f"{times}the true Fmsy, cut to zero as the stock falls from "
        f"{entry.trigger or 0.5:g} to {0.3 if entry.closure is None else entry.closure:g} Bmsy",
        "effort": times + level,
        "catch": times + level,
    }.get(entry.rule, f"the ICES {entry.rule} rule on the simulated surveys")
    if entry.rule in ("rb", "rfb", "chr") and times:
        text += f", with the multiplier {number(entry.multiplier)}"
    if isinstance(procedure, Refit):
        allowed = procedure.advice.get("safeguard", USUAL_ALLOWANCE)
        guarded = f" and a safeguard of {100 * allowed:.3g} points"
        text += guarded if allowed < NO_SAFEGUARD else " but no safeguard"
    elif entry.sd == 0:
        text += ", on the true size"
    elif isinstance(procedure, OnEstimate) and not isinstance(procedure, OnTrueSize):
        text += (
            f", on an estimate whose error has an sd of {procedure.sd:g} in logs and an "
            f"autocorrelation of {procedure.autocorrelation:g}"
        )
    parts = [f"The data end {counted(procedure.lag, 'year')} before."] * bool(procedure.lag)
    parts += [f"Advice stands for {procedure.interval} years."] * (procedure.interval > 1)
    if entry.cap is not None:
        fall, rise = entry.cap if isinstance(entry.cap, list) else (entry.cap, entry.cap)
        parts.append(f"A change is held to −{fall:.0%} and +{rise:.0%}.")
    return " ".join([f"{text}.", *parts])
