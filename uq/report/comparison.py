"""The report of a comparison: the pool's answer, how far the runs agree, and then each run."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from uq.report.cautions import data_notes, warnings_note
from uq.report.figures import comparison as figures
from uq.report.formats import MISSING, amount, estimate, fixed, listing, number, percent, year
from uq.report.headlines import advice_headline, status_headline
from uq.report.page import (
    Answer,
    Block,
    Bullets,
    Details,
    Headline,
    Note,
    Page,
    Plot,
    Section,
    Table,
)
from uq.study import status
from uq.study.comparison import Comparison
from uq.study.comparison.runs import POOL
from uq.study.findings import Interval
from uq.study.folder import POSTERIOR, REPORT, Content, result_files, write_folder

_MODEL = {
    "growth": "Growth",
    "productivity": "Productivity",
    "fishing": "Fishing",
    "dynamics": "Dynamics",
    "errors": "Errors",
    "reference_points": "Reference points",
    "like": "Preset",
    "years": "Years",
    "series": "Series",
    "stated_priors": "Stated priors",
}
_ESTIMATES = {
    "b_over_bmsy": "B/Bmsy",
    "f_over_fmsy": "F/Fmsy",
    "msy": "MSY",
    "bmsy": "Bmsy",
    "fmsy": "Fmsy",
    "size": "Size",
    "trend": "Trend, % a year",
}
_CHANCES = {
    "p_overfished": "P(B < Bmsy)",
    "p_overfishing": "P(F > Fmsy)",
    "p_decline": "P(fall)",
    "p_lasting_decline": "P(lasting decline)",
}
_RULES = {"msy-rule": "MSY rule", "index-rule": "index rule", "none": "none"}


def write_comparison(comparison: Comparison, folder: Path) -> Page:
    """Write report.html, summary.json, the CSV files and the pool's posterior.nc."""
    page = comparison_page(comparison)
    files: dict[str, Content] = {REPORT: page.to_html()}
    files |= {} if comparison.not_pooled else {POSTERIOR: comparison.pool.save}
    write_folder(folder, "compare", files | result_files(comparison.tables, comparison.summary))
    return page


def comparison_page(comparison: Comparison) -> Page:
    table, unit = comparison.table, comparison.lead.units.mass
    plots = [
        Plot(figures.trajectories_figure(comparison.history, name, unit), text, "runs_history")
        for name, text in _trajectories(comparison).items()
    ]
    if comparison.advice:
        caption = "Where each run ends, with its 95% intervals."
        plots.insert(1, Plot(figures.kobe_figure(table), caption, "runs"))
        caption = "MSY with its 95% interval, and the advice."
        plots.append(Plot(figures.catches_figure(table, unit), caption, "runs"))
    sections = [
        Section("The runs side by side", [_models(table), *_estimates(table, unit), *plots[2:]]),
        *([Section("Advice", _advice(comparison))] if comparison.advice else []),
        Section("Diagnostics", _diagnostics(comparison)),
        *([] if comparison.not_pooled else [Section("The pool", _method(comparison), folded=True)]),
    ]
    subtitle = f"Comparison of {len(comparison.runs)} runs. Ranges are 95% intervals."
    return Page(comparison.lead.title, subtitle, _first_screen(comparison), sections, plots[:2])


def table_text(comparison: Comparison) -> str:
    """The medians of each run, as a plain table."""
    shown = {"weight": "Weight", **_ESTIMATES, "advice_catch": "Advice"}
    hidden = ["bmsy", "fmsy", *(["size"] if comparison.advice else [])]
    table = comparison.table.filter(list(shown)).drop(columns=hidden, errors="ignore")
    text = table.astype(float).map(number).rename(columns=shown).rename_axis(None)
    if comparison.advice:
        text["Accepted"] = comparison.table["accepted"].map(_yes_or_no)
    return text.to_string(col_space=9)


def _first_screen(comparison: Comparison) -> Answer:
    runs, lead = comparison.runs, comparison.lead
    answer: list[str | Note | Headline] = [
        *dict.fromkeys(note for fit in runs.values() for note in data_notes(fit.series))
    ]
    if failed := [name for name, fit in runs.items() if not fit.verdict.ok]:
        text = f"The fit did not converge in {listing(failed)}, so do not rely on those numbers."
        answer.append(Note(text, "bad"))
    answer.append(_agreement(comparison))
    if advice := comparison.advice.get(POOL):
        state = status_headline(status.estimate(lead), advice.acceptance, lead)
        for each in (state, advice_headline(advice, lead)):
            answer.append(Headline(f"{each.label} of the pool", each.value, each.text, each.tone))
    if comparison.not_pooled:
        answer.append(Note(comparison.notes[0]))
    else:
        answer.append(
            f"The pool is of {comparison.pool.shares_in_words}. For its risks and its full "
            "report, give this folder to `uq assess`."
        )
        refused = [name for name in _refused(comparison) if name in comparison.pool.runs]
        if 0 < len(refused) < len(comparison.pool.runs):
            text = f"To pool the accepted runs alone, give {listing(refused)} a weight of 0."
            answer.append(Note(text))
    return [*answer, *warnings_note(comparison.warnings)]


def _refused(comparison: Comparison) -> list[str]:
    verdicts = comparison.table.get("accepted", {})
    return [name for name in comparison.runs if not verdicts.get(name, True)]


def _agreement(comparison: Comparison) -> Headline:
    runs, unit = comparison.table.drop(index=POOL, errors="ignore"), comparison.lead.units.mass
    topic, judged = "Kobe quadrant", ["p_overfished", "p_overfishing"]
    shown = {name: _ESTIMATES[name] for name in ("b_over_bmsy", "f_over_fmsy", "msy")}
    if "trend" in runs:
        topic, judged = "direction of the trend", ["p_decline"]
        shown = {"size": "the size", "trend": "the trend in percent a year"}
    elif len(_refused(comparison)) == len(runs):
        text = "So their figures, which follow, give no status. The section on advice says why."
        return Headline("The runs", "None is accepted", text, "caution")
    agree = len((runs[judged].dropna() > 0.5).drop_duplicates()) == 1
    spans = [
        amount(f"{label} from {_span(runs[name])}", unit if name in ("msy", "size") else "")
        for name, label in shown.items()
    ]
    text, refused = f"Their medians put {listing(spans)}.", _refused(comparison)
    text += f" Not accepted: {listing(refused)}." * bool(refused)
    value = f"They {'agree' if agree else 'disagree'} on the {topic}"
    return Headline("The runs", value, text, "neutral" if agree and not refused else "caution")


def _span(values: pd.Series) -> str:
    return f"{number(values.min())} to {number(values.max())}"


def _trajectories(comparison: Comparison) -> dict[str, str]:
    whose = "each run’s" if comparison.not_pooled else "the pool’s"
    subjects = {"size": "The size"}
    if comparison.advice:
        ratios = {"b_over_bmsy": "Biomass against Bmsy", "f_over_fmsy": "Fishing against Fmsy"}
        subjects = ratios | {"size": "Biomass"}
    return {name: f"{text}: medians, with {whose} 95% interval." for name, text in subjects.items()}


def _table(table: pd.DataFrame, caption: str, columns: dict[str, Any]) -> Table:
    """Those of `columns` that the runs have."""
    present = {name: shown for name, shown in columns.items() if name in table}
    return Table(table.reset_index(), caption, "runs", {"run": "Run", **present})


def _models(table: pd.DataFrame) -> Table:
    runs = table.drop(index=POOL, errors="ignore")
    known = runs.filter(list(_MODEL)).fillna("")
    differing = [name for name in known if known[name].nunique() > 1]
    same = [
        f"{_MODEL[n].lower()}: {x}"
        for n in known.columns.difference(differing, sort=False)
        if (x := known[n].iloc[0])
    ]
    caption = "What differs between the runs." + f" All have {'; '.join(same)}." * bool(same)
    columns = {
        name: (_MODEL[name], lambda text: _or_missing(str)(text or None)) for name in differing
    }
    return _table(runs, caption, {"weight": ("Weight", "{:.1%}".format), **columns})


def _estimates(table: pd.DataFrame, unit: str) -> list[Table]:
    def with_intervals(name: str) -> list[str]:
        rows = table[[name, f"{name}_q025", f"{name}_q975"]].to_numpy(dtype=float)
        return [estimate(Interval(*row)) for row in rows]

    table = table.assign(**{name: with_intervals(name) for name in _ESTIMATES if name in table})
    points = {name: _ESTIMATES[name] for name in ("msy", "bmsy", "fmsy")}
    state: dict[str, Any] = {n: label for n, label in _ESTIMATES.items() if n not in points}
    state |= {name: (label, percent) for name, label in _CHANCES.items()}
    ends, unit = " or ".join(map(year, table["status_year"].unique())), unit or "the data’s units"
    caption = f"Reference points, in {unit}. Each run’s status uses its own."
    return [
        _table(table, f"The status entering {ends}, with sizes in {unit}.", state),
        *([_table(table, caption, points)] if "msy" in table else []),
    ]


def _advice(comparison: Comparison) -> list[Block]:
    table, unit = comparison.table, comparison.lead.units.mass
    columns = {
        "accepted": ("Accepted", _yes_or_no),
        "advice_year": ("Year", _or_missing(year)),
        "advice_catch": ("Advice", number),
        "advice_basis": ("From", _or_missing(_RULES.__getitem__)),
        "model_catch": ("The MSY rule’s own figure", number),
        "last_catch": ("Last catch", number),
    }
    caption = f"Each run’s headline advice, in {unit or 'the units of the catch'}."
    reasons = [f"{name}: {each.reason}" for name, each in comparison.advice.items()]
    return [_table(table, caption, columns), Details("The reasons", [Bullets(reasons)])]


def _diagnostics(comparison: Comparison) -> list[Block]:
    def signed(value: float) -> str:
        return fixed(value, "+.2f")

    columns = {
        "converged": ("Converged", _yes_or_no),
        "rmse": ("RMSE", lambda value: fixed(value, ".3f")),
        "mohns_rho_b_over_bmsy": ("Mohn’s rho, B/Bmsy", signed),
        "mohns_rho_f_over_fmsy": ("Mohn’s rho, F/Fmsy", signed),
        "mohns_rho_size": ("Mohn’s rho", signed),
        "mase": ("Worst MASE", lambda value: fixed(value, ".2f")),
        "cautions": ("Cautions", _or_missing(lambda text: text or "none")),
    }
    caption = "RMSE is that of the observations about the fitted stock, in logs."
    if "mase" not in comparison.table:
        caption += " No retrospective or hindcast was made."
    findings = [
        f"{name}, fitting: {text}"
        for name, fit in comparison.runs.items()
        for text in (*fit.verdict.problems, *fit.verdict.cautions)
    ]
    raised = (row for row in comparison.checks.itertuples() if row.outcome == "caution")
    findings += [f"{row.run}, {row.check}: {row.finding}" for row in raised]
    runs = _table(comparison.table.drop(index=POOL, errors="ignore"), caption, columns)
    details = [Details("What each caution found", [Bullets(findings)])] if findings else []
    if comparison.warnings:
        details.append(Details("Warnings", [Bullets(comparison.warnings)]))
    return [runs, *details]


def _method(comparison: Comparison) -> list[Block]:
    return [
        "Each draw of the pool is a whole draw of one run, with that run’s growth law, noise and "
        "reference points, and the runs give draws in proportion to their weights. So a "
        "probability under the pool is the weighted mean of the runs’ own. The weights are a "
        "judgement: the data have not updated them.",
        "The pool’s advice is the rule applied to the pooled draws, and not a mean of the runs’ "
        "advice. The pool is accepted only if every run in it is.",
        Bullets(comparison.pool.notes),
    ]


def _or_missing(shown: Callable[[Any], str]) -> Callable[[Any], str]:
    return lambda value: MISSING if pd.isna(value) else shown(value)


_yes_or_no = _or_missing(lambda value: "yes" if value else "no")
