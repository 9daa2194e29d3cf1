"""A small file for each finished stock, from which an interrupted batch resumes."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from uq.files import atomic_write
from uq.study.batch.job import Job, JobResult
from uq.study.folder import FORMAT, REPORT, file_name, read_json, to_json, write_folder

_RECORDS = ".uq-stocks"


def report_folder(name: str) -> Path:
    """Where a stock's report goes within the batch. The digest keeps like names apart."""
    return Path("stocks", f"{file_name(name)}-{_digest(name)[:6]}")


@dataclass(frozen=True)
class Records:
    folder: Path

    def recall(self, job: Job) -> Mapping[str, Any] | None:
        """The row from an earlier run of this very job, if there was one."""
        record = read_json(self._path(job))
        if record.get("format") != FORMAT or record.get("fingerprint") != job.fingerprint:
            return None
        row = record["row"]
        if job.reporter is None or row["status"] == "skipped":
            return row
        reported = "report" in row and (self.folder / row["report"]).is_file()
        return row if reported and record["quick"] in (False, job.quick) else None

    def keep(self, job: Job, outcome: JobResult) -> Mapping[str, Any]:
        """Write the outcome's files, then its record. A failure is left to be tried again."""
        row = dict(outcome.row)
        if outcome.files:
            write_folder(self.folder / report_folder(job.name), "assess", outcome.files)
            row["report"] = (report_folder(job.name) / REPORT).as_posix()
        if row["status"] != "failed":
            record = {
                "format": FORMAT,
                "fingerprint": job.fingerprint,
                "quick": job.quick,
                "row": row,
            }
            with atomic_write(self._path(job)) as scratch:
                scratch.write_text(to_json(record), encoding="utf-8")
        return row

    def _path(self, job: Job) -> Path:
        return self.folder / _RECORDS / f"{_digest(job.name)[:32]}.json"


def _digest(name: str) -> str:
    return hashlib.sha256(name.encode()).hexdigest()
