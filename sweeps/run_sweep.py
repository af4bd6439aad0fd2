"""`sweep`: plans the jobs, runs those that are not finished, and writes the tables."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from ..display import sweep_text
from ..display.layout import Layout
from ..display.result import Result
from .input_files import InputFiles
from .jobs import Data
from .planning import plan
from .result_rows import failed_row, rows_of, stored_rows
from .running import checked_workers, run_jobs
from .spreadsheet import csv_bytes
from .store import open_store
from .summary import summarise
from .sweep_file import read_grids

RESULTS, SUMMARY = "results.csv", "summary.csv"


@dataclass
class Sweep(Result):
    """The result of `sweep`. docs/sweeps.md describes the rows' keys.

    Attributes:
        folder: The output folder, with results.csv, summary.csv and each job's record.
        jobs: How many jobs the sweep file describes.
        skipped: How many of them an earlier sweep had finished.
        failed: The rows of the jobs that failed, each with its `error`.
        rows: A row for each job and policy.
        summary: A row for each case and policy, with the mean over its seeds.
    """

    folder: Path
    jobs: int
    skipped: int
    failed: list[Data]
    rows: list[Data] = field(repr=False)
    summary: list[Data] = field(repr=False)

    def _layout(self) -> Layout:
        return sweep_text.summary(self.as_dict())

    def as_dict(self) -> Data:
        """The attributes and the two tables' paths as JSON data, which `--json` prints."""
        tables = {"results_csv": self.folder / RESULTS, "summary_csv": self.folder / SUMMARY}
        paths = {name: str(path) for name, path in {"folder": self.folder, **tables}.items()}
        return vars(self) | paths


def sweep(
    file: str | os.PathLike,
    *,
    out: str | os.PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int, str], None] | None = None,
) -> Sweep:
    """Run the jobs that a sweep file describes, skipping those that finished before.

    Args:
        file: The sweep file, in TOML. Paths in it start from its folder.
        out: The output folder. By default, NAME.toml writes to NAME-results beside it.
        workers: How many local processes run jobs; by default, one for each core.
        scheduler: A Dask scheduler's address, tcp://HOST:PORT, to run the jobs on its cluster.
        progress: Called as `progress(done, total, remark)` at the start, after each job, and
            while waiting for a cluster.

    Returns:
        The results and their summary. A job that fails raises nothing: it is listed in `failed`,
        and the next sweep tries it again.

    Raises:
        InputError: If an argument or the sweep file is wrong, if the output folder is in use or
            cannot be written, or if the scheduler cannot be reached or is lost.
    """
    workers = checked_workers(workers, scheduler)
    file = Path(os.path.expanduser(file))
    inputs = InputFiles(file.parent.resolve())
    jobs = plan(read_grids(file), inputs)
    folder = file.with_name(f"{file.stem}-results") if out is None else Path(out).expanduser()

    with open_store(folder) as store:
        rows = {job.id: found for job in jobs if (found := stored_rows(job, store.result(job)))}
        pending = [job for job in jobs if job.id not in rows]
        outcomes = run_jobs(pending, len(jobs), inputs, store, workers, scheduler, progress)
        for job in pending:
            result, error, _ = outcomes[job.id]
            rows[job.id] = (
                [failed_row(job, error or "")] if result is None else rows_of(job, result)
            )

        table = [row for job in jobs for row in rows[job.id]]
        summary = summarise(table)
        store.write(RESULTS, csv_bytes(table))
        store.write(SUMMARY, csv_bytes(summary))
    failed = [row for row in table if row["error"] is not None]
    return Sweep(folder, len(jobs), len(jobs) - len(pending), failed, table, summary)
