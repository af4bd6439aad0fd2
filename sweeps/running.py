"""Runs jobs, here or on a cluster, and stores each result as it arrives."""

import contextlib
import json
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from ..agents.run_folder import CERTIFICATE, DESCRIPTION
from ..errors import InputError, whole_number
from .execution.cluster import check_address, run_on_cluster
from .execution.local import core_count, run_locally
from .input_files import InputFiles
from .jobs import Job, Outcome, map_text
from .store import Store

JobProgress = Callable[[int, int, str], None]  # The jobs done, the jobs in all, and a remark.


def checked_workers(workers: int | None, scheduler: str | None) -> int:
    """How many local processes to use, unless there is a scheduler."""
    if scheduler is not None:
        check_address(scheduler)
        if workers is not None:
            raise InputError("workers counts local processes, so it cannot go with a scheduler.")
    return core_count() if workers is None else whole_number("workers", workers, 1, 1024)


def run_jobs(
    pending: Sequence[Job],
    total: int,
    inputs: InputFiles,
    store: Store,
    workers: int,
    scheduler: str | None,
    progress: JobProgress | None,
) -> dict[str, Outcome]:
    """By id, each job's result or error. `total` also counts the jobs that finished earlier."""
    ended: dict[str, Outcome] = {}

    def report_progress(remark: str) -> None:
        if progress:
            progress(total - len(pending) + len(ended), total, remark)

    report_progress(f"{len(pending):,} to run")
    if scheduler is not None and pending:
        outcomes = run_on_cluster(pending, inputs.by_digest, scheduler, report_progress)
    else:
        outcomes = run_locally(pending, inputs.by_digest, store.scratch.resolve(), workers)
    with contextlib.closing(outcomes):
        for job, (result, error, run) in outcomes:
            if result is not None:
                result = job.as_written(result)
                if run and job.command == "train":
                    run = _with_callers_paths(run, job, inputs)
                store.save(job, result, run)
            ended[job.id] = Outcome(result, job.as_written(error))
            report_progress(f"{job.title} {'failed' if result is None else 'finished'}")
    return ended


def _with_callers_paths(run: dict[str, bytes], job: Job, inputs: InputFiles) -> dict[str, bytes]:
    """A run folder's files, naming the caller's inputs so that the run can be resumed."""

    def absolute(text: str) -> str:
        is_input = any(Path(text, name).as_posix() in job.files for name in ("", DESCRIPTION))
        return os.path.realpath(inputs.path(job.as_written(text))) if is_input else text

    names = [name for name in run if name.endswith(".json") and name != CERTIFICATE]
    documents = {name: json.loads(run[name]) for name in names}
    description = documents[DESCRIPTION]
    description["parameters"] = map_text(absolute, description["parameters"])
    for name in ("opponent", "vary"):
        description["settings"][name] = map_text(absolute, description["settings"][name])
    return run | {
        name: json.dumps(job.as_written(document), indent=1).encode()
        for name, document in documents.items()
    }
