"""`uq.closed_loop`: share out the replicates, and gather what happened in them."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from uq.diffusion.paths import default_step
from uq.diffusion.process import Process
from uq.dynamics import ConstantEffort, count_draws
from uq.errors import InputError, require_choice
from uq.limits import (
    MAX_LOOP_YEARS,
    MAX_PATH_STEPS,
    MAX_PROCEDURES,
    MAX_REPLICATES,
    MAX_RESULT_CELLS,
    require_within,
)
from uq.numerics.arrays import Floats, as_whole, one_number, require
from uq.progress import Bar, Progress
from uq.study.closed_loop.jobs import Job, Records, run_job
from uq.study.closed_loop.procedures import OnTrueSize, Procedure, as_procedure
from uq.study.closed_loop.results import AS_FITTED, ClosedLoop
from uq.study.closed_loop.stress import USUAL_STRESSES, Stress
from uq.study.closed_loop.truth import Source, every_draw, stock_of
from uq.study.closed_loop.world import Conditions, Outcome
from uq.study.workers import WorkerLost, Workers

_REPLICATES, _SLOW_REPLICATES = 1000, 100
_QUICK_BLOCK, _SLOW_BLOCK = 2000, 5
_FEW_FAILURES = 0.05
_BAR = Bar("Replicates")


def closed_loop(
    truth: Source,
    procedures: Mapping[str, Any],
    *,
    limit: Floats | None = None,
    years: int = 20,
    replicates: int | None = None,
    seed: int | None = None,
    implementation_sd: float = 0.0,
    max_risk: float = 0.05,
    stresses: Mapping[str, Stress] | Sequence[str] = (),
    survey_sd: float = 0.2,
    last_catch: float | None = None,
    workers: Workers | None = None,
    folder: str | os.PathLike[str] | None = None,
    progress: Progress = _BAR,
) -> ClosedLoop:
    """Test management procedures against a simulated truth, on the same random numbers.

    truth: a `Stock`, a fit, a pool of fits or a calibration. Each replicate is one of its draws.
    procedures: by name. Each is a policy, which sees the true size; a function from a `Series` to
        a catch; or an `OnTrueSize`, `OnEstimate`, `IndexRule`, `Refit` or `FromData`.
    limit: a size, or one for each draw; by default, 0.3 Bmsy.
    replicates: by default 1,000, of which a procedure that refits runs the first 100.
    implementation_sd: of the catch that is taken about the advice, in logs.
    max_risk: the annual risk that still counts as safe.
    stresses: robustness trials by name, or any of "productivity", "creep" and "unreported".
    survey_sd: for a truth with no data, the error in logs of the yearly index that it is given.
    last_catch: where caps and index rules start. By default it is the data's, or else the catch
        that would hold the stock steady.
    workers: where the replicates run; by default, in this process.
    folder: where to keep finished refits, so that the same call resumes.
    progress: called with the number of replicates done so far, and their total.
    """
    named, stock = _named(procedures), stock_of(truth)
    trials = {AS_FITTED: Stress(), **_stresses(stresses)}
    years = as_whole("years", years, 1)
    count = _REPLICATES if replicates is None else as_whole("replicates", replicates, 2)
    slow_count = _SLOW_REPLICATES if replicates is None else count
    require_within("years", years, MAX_LOOP_YEARS, "Use uq.stationary for the long run.")
    require_within("replicates", count, MAX_REPLICATES, "Ask for fewer.")
    cells = len(Outcome._fields) * count * years * (len(named) + 1) * len(trials)
    require_within("The size of the result", cells, MAX_RESULT_CELLS, "Ask for fewer replicates.")
    seed = as_whole("seed", 1 if seed is None else seed, 0)
    sd, max_risk = _sd("implementation_sd", implementation_sd), one_number("max_risk", max_risk)
    require("max_risk", max_risk, 0 < max_risk < 1, "a probability, such as 0.05")
    if last_catch is not None:
        last_catch = one_number("last_catch", last_catch)
        require("last_catch", last_catch, last_catch >= 0, "0 or more")

    draws = count_draws(stock, *(getattr(each, "policy", None) for each in named.values())) or 1
    every = every_draw(truth, draws, years, limit, _sd("survey_sd", survey_sd), last_catch)
    # The run with no fishing sets the standard, and beside refits it can afford to be precise.
    most = max(count, _REPLICATES * any(each.is_slow for each in named.values()))
    chosen = every.take(np.resize(np.random.default_rng(seed).permutation(draws), most))
    step = default_step(Process.of(every.stock, None))
    require_within("The number of time steps", years / step, MAX_PATH_STEPS, "Ask for fewer years.")
    conditions = Conditions(years, seed, step, sd, Stress())

    runs = [
        OnTrueSize(ConstantEffort(0.0)),
        *(each.prepared(truth, chosen) for each in named.values()),
    ]
    blocks = [
        _blocks(slow_count, _SLOW_BLOCK) if each.is_slow else _blocks(count, _QUICK_BLOCK)
        for each in runs
    ]
    blocks[0] = _blocks(most, _QUICK_BLOCK)
    jobs = [
        Job(place, procedure, chosen.take(slice(block.start, block.stop)), block, under)
        for i, under in enumerate(replace(conditions, stress=each) for each in trials.values())
        for place, procedure in enumerate(runs, start=i * len(runs))
        for block in blocks[place % len(runs)]
    ]
    outcomes = iter(_run(jobs, workers, Records(Path(folder) if folder else None), progress))
    found = {}
    for trial in trials:
        unfished = next(outcomes).below
        found[trial] = {name: next(outcomes) for name in named}, unfished
    notes = tuple(_notes(found[AS_FITTED][0], named))
    return ClosedLoop.of(chosen, found, max_risk, seed=seed, implementation_sd=sd, notes=notes)


def _blocks(count: int, size: int) -> list[range]:
    return [range(first, min(first + size, count)) for first in range(0, count, size)]


def _run(
    jobs: list[Job], workers: Workers | None, records: Records, progress: Progress
) -> list[Outcome]:
    """The outcome at each place, with its blocks of replicates joined."""
    done = {job: kept for job in jobs if (kept := records.recall(job))}
    missing = sorted((job for job in jobs if job not in done), key=lambda j: j.procedure.is_slow)
    # Beside refits, the other jobs take no time worth counting.
    counted = [job for job in missing if job.procedure.is_slow] or missing
    sizes, finished = {job: len(job.replicates) for job in counted}, 0
    progress(0, total := sum(sizes.values()))
    arriving = (
        workers.as_completed(run_job, missing) if workers else ((j, run_job(j)) for j in missing)
    )
    for job, outcome in arriving:
        if isinstance(outcome, WorkerLost):
            raise outcome
        records.keep(job, outcome)
        done[job] = outcome
        if job in sizes:
            progress(finished := finished + sizes[job], total)
    by_place: dict[int, list[Outcome]] = {}
    for job in jobs:
        by_place.setdefault(job.place, []).append(done[job])
    return [Outcome._make(map(np.concatenate, zip(*x, strict=True))) for x in by_place.values()]


def _named(procedures: Mapping[str, Any]) -> dict[str, Procedure]:
    if not isinstance(procedures, Mapping) or not procedures:
        raise InputError(
            f"procedures is {procedures!r:.80}. Give a dict of them by name, such as "
            "{'F': uq.ConstantEffort(0.1)}."
        )
    require_within("The number of procedures", len(procedures), MAX_PROCEDURES, "Give fewer.")
    return {name: as_procedure(name, each) for name, each in procedures.items()}


def _stresses(given: Mapping[str, Stress] | Sequence[str]) -> Mapping[str, Stress]:
    if not isinstance(given, Mapping):
        names: Any = given if isinstance(given, list | tuple) else [given]
        for name in names:
            require_choice("A stress", name, USUAL_STRESSES)
        return {name: USUAL_STRESSES[name] for name in names}
    require_within("The number of stresses", len(given), MAX_PROCEDURES, "Give fewer.")
    for name, stress in given.items():
        if name == AS_FITTED or not isinstance(stress, Stress):
            raise InputError(
                f"The stress {name!r} is {stress!r:.60}. Give each a name and a uq.Stress, such as "
                "{'leak': uq.Stress(unreported=0.2)}."
            )
    return given


def _sd(name: str, value: float) -> float:
    sd = one_number(name, value)
    require(name, sd, 0 <= sd <= 3, "from 0 to 3, in logs")
    return sd


def _notes(outcomes: Mapping[str, Outcome], procedures: Mapping[str, Procedure]) -> Iterator[str]:
    for name, outcome in outcomes.items():
        share = outcome.failed[:, :: procedures[name].interval].mean()
        if share > _FEW_FAILURES:
            yield (
                f"{name} could give no advice {share:.0%} of the times that it was asked, and the "
                "last advice then stood."
            )
