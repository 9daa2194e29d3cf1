"""Run a batch: hand out what is missing, and write each result as it arrives."""

import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from uq.errors import InputError
from uq.progress import Bar
from uq.study.batch.job import Job, JobResult, Reporter, run_job
from uq.study.batch.records import Records
from uq.study.batch.stocks import Entry, find_stocks
from uq.study.folder import Content, check_folder, result_files, write_folder
from uq.study.subject.opening import Source
from uq.study.workers import WorkerLost, Workers

STATUSES = ("ok", "unconverged", "skipped", "failed")

# Rewriting the summary may take this share of the time, however many stocks there are.
_WRITING_SHARE = 0.02

Row = Mapping[str, Any]
_BAR = Bar("Stocks")


def assess_many(
    sources: Source | Sequence[Source],
    folder: Source,
    *,
    settings: Mapping[str, Any] | None = None,
    workers: Workers | None = None,
    reporter: Reporter | None = None,
    quick: bool = False,
    progress: Callable[[int, int], None] = _BAR,
) -> pd.DataFrame:
    """Assess every stock of tables and folders, and return the table that is in summary.csv.

    sources: files and folders, and at most one model file with the settings.
    folder: where results go. Stocks whose input has not changed since they went there are kept.
    settings: tables as in a model file, which win over it.
    workers: where the fits run; by default, on every core.
    reporter: `uq.report.assessment.report_files` for a full report of each stock.
    quick: in those reports, skip the checks that need refits.
    progress: called with the number of stocks fitted so far, and the number to fit.
    """
    folder = Path(folder)
    check_folder(folder, "batch", ["summary.csv"])
    listed = [sources] if isinstance(sources, str | os.PathLike) else sources
    entries = find_stocks(listed, settings or {})
    records, rows, missing = Records(folder), {}, []

    def job_for(entry: Entry) -> Job:
        return Job(entry.name, entry.read().to_dict(), entry.settings, reporter, quick)

    for entry in entries:
        if row := _known_row(entry, job_for, records):
            rows[entry.name] = row
        else:
            missing.append(entry)

    progress(0, len(missing))
    arriving = _fit(map(job_for, missing), workers or Workers(), records)
    next_write = 0.0
    for done, row in enumerate(arriving, start=1):
        rows[row["stock"]] = row
        progress(done, len(missing))
        if (start := time.monotonic()) >= next_write:
            _write_summary(folder, rows.values(), len(entries))
            next_write = start + (time.monotonic() - start) / _WRITING_SHARE
    return _write_summary(folder, rows.values(), len(entries))


def _known_row(entry: Entry, job_for: Callable[[Entry], Job], records: Records) -> Row | None:
    """The row of a stock that needs no fit: it cannot be read, or it is done already."""
    try:
        return records.recall(job_for(entry))
    except InputError as error:
        return JobResult.without_fit(entry.name, "skipped", error).row


def _fit(jobs: Iterable[Job], workers: Workers, records: Records) -> Iterator[Row]:
    for job, outcome in workers.as_completed(run_job, jobs):
        try:
            if isinstance(outcome, WorkerLost):
                raise outcome
            yield records.keep(job, outcome)
        except (WorkerLost, InputError) as error:
            yield JobResult.without_fit(job.name, "failed", error).row


def _write_summary(folder: Path, rows: Iterable[Row], stocks: int) -> pd.DataFrame:
    table = pd.DataFrame(sorted(rows, key=lambda row: row["stock"]))
    counts = {status: int((table["status"] == status).sum()) for status in STATUSES}
    summary = {"batch": {"stocks": stocks, "finished": len(table) == stocks, **counts}}
    files: dict[str, Content] = result_files({"summary": table}, summary)
    write_folder(folder, "batch", files, keep_others=True)
    return table
