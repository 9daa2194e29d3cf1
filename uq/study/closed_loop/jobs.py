"""A few replicates of one procedure as a job, and the files from which a long run resumes."""

import hashlib
import threading
import warnings
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path

import numpy as np

from uq import __version__
from uq.errors import UqWarning
from uq.files import atomic_write
from uq.inference import Fit
from uq.study.closed_loop.procedures import Procedure
from uq.study.closed_loop.truth import Truth
from uq.study.closed_loop.world import Conditions, Outcome

_RECORDS = ".uq-replicates"
# Raised when a change to the loop or the advice outdates the saved replicates.
_REVISION = 2
# Warning filters belong to the process, and Dask workers have threads.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True, eq=False)
class Job:
    """`place` says where the outcome belongs, and has no bearing on it."""

    place: int
    procedure: Procedure
    truth: Truth
    replicates: range
    conditions: Conditions


def run_job(job: Job) -> Outcome:
    """The outcome of the job's replicates."""
    quiet = warnings.catch_warnings(action="ignore", category=UqWarning)
    with _ONE_AT_A_TIME, quiet, np.errstate(all="ignore"):
        return job.procedure.run(job.truth, job.replicates, job.conditions)


@dataclass(frozen=True)
class Records:
    """A file under `folder` for each slow job that has finished. With no folder, none is kept."""

    folder: Path | None

    def recall(self, job: Job) -> Outcome | None:
        """The outcome of an earlier run of this very job, if there was one."""
        if (path := self._path(job)) is None:
            return None
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
                return Outcome._make(saved[name] for name in Outcome._fields)
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def keep(self, job: Job, outcome: Outcome) -> None:
        if path := self._path(job):
            with atomic_write(path) as scratch, scratch.open("wb") as file:
                np.savez(file, **outcome._asdict())

    def _path(self, job: Job) -> Path | None:
        if self.folder is None or not job.procedure.is_slow:
            return None
        parts = __version__, _REVISION, job.procedure, job.truth, job.replicates, job.conditions
        return self.folder / _RECORDS / f"{_digest(parts)[:32]}.npz"


def _digest(value: object) -> str:
    """A digest of all that `value` holds. What shows only its address never matches a later run."""
    if isinstance(value, Fit):
        value = value.biomass[:, -1]
    if isinstance(value, np.ndarray):
        return hashlib.sha256(value.tobytes()).hexdigest()
    if is_dataclass(value) and not isinstance(value, type):
        value = type(value), {each.name: getattr(value, each.name) for each in fields(value)}
    if isinstance(value, Mapping):
        value = tuple(value.items())
    text = "".join(map(_digest, value)) if isinstance(value, tuple | list) else repr(value)
    return hashlib.sha256(text.encode()).hexdigest()
