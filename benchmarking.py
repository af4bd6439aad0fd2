"""`bench`: runs a learner on a suite as a sweep, and then writes its results and their report."""

import contextlib
import os
import re
import shlex
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from .api.names import PolicyLike
from .display.formatting import Data
from .errors import InputError, one_of, shown, whole_number
from .files import json_bytes
from .report.suites.writing import write_suite_report
from .suites.catalogue import BENCH
from .suites.results import Bench, is_whole, open_bench, run_of
from .suites.task import Task
from .suites.task import suite as tasks_of
from .sweeps.bench_jobs import Entrant, entrant_of, plan_bench
from .sweeps.input_files import InputFiles
from .sweeps.jobs import Job
from .sweeps.running import JobProgress, checked_workers, run_jobs
from .sweeps.store import RUNS, open_store

SEEDS, MAX_SEEDS = 3, 1000

Place = str | os.PathLike


def bench(
    suite: str,
    /,
    learner: str | Callable[[Task, int], PolicyLike] | None = None,
    *,
    policy: PolicyLike | None = None,
    seeds: int = SEEDS,
    task: str | Sequence[str] | None = None,
    name: str | None = None,
    file: Place | Sequence[Place] = (),
    out: Place | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: JobProgress | None = None,
) -> Bench:
    """Train a learner on each task of a suite and score its policies, or score one policy.

    Each task and seed is a job of a sweep, so the same call goes on where an earlier one stopped.

    Args:
        suite: "average", "worst-case" or "transfer".
        learner: A function `learn(task, seed)` that returns a policy, or "file.py:name" for one.
            Or one of "ratiogym", "ppo" and "recurrent-ppo".
        policy: In place of a learner, anything that `load_policy` takes, or "floor". A baseline or
            a run is scored on the tasks of its own problem.
        seeds: How many seeds each task is run with, counting from 0.
        task: A task's name or a list of them. By default, the whole suite.
        name: What the results call the learner. By default, its file's name or its own.
        file: Files or folders that the learner reads, of which each job gets copies. The modules
            that its file imports from beside it need not be listed.
        out: The output folder. By default, SUITE-NAME-results.
        workers: How many local processes run jobs; by default, one for each core.
        scheduler: A Dask scheduler's address, tcp://HOST:PORT, to run the jobs on its cluster.
        progress: Called as `progress(done, total, remark)` at the start and after each job.

    Returns:
        The scores and their aggregate. A job that fails raises nothing: it is listed in `failed`,
        and the next call tries it again.

    Raises:
        InputError: If an argument is wrong, if the output folder is in use, cannot be written or
            holds another learner's results, or if the scheduler cannot be reached or is lost.
    """
    tasks = _chosen_tasks(suite, task)
    seeds = whole_number("seeds", seeds, 1, MAX_SEEDS)
    workers = checked_workers(workers, scheduler)
    files = [os.fspath(each) for each in ([file] if isinstance(file, str | os.PathLike) else file)]
    if name is not None and not (isinstance(name, str) and name.strip()):
        raise InputError(f"name must be some text, not {shown(name)}.")
    inputs = InputFiles(Path.cwd())
    with tempfile.TemporaryDirectory() as scratch:
        entrant = entrant_of(learner, policy, Path(scratch))
        name = name or entrant.name
        jobs = plan_bench(tasks, task is not None, entrant, seeds, files, inputs)
        default = f"{suite}-{re.sub(r'[^A-Za-z0-9]+', '-', name).strip('-')[:60]}-results"
        folder = Path(default if out is None else out).expanduser()
        with open_store(folder) as store:
            _refuse_others_results(folder, suite, name)
            results = {job.id: store.result(job) for job in jobs}
            pending = [job for job in jobs if not _is_finished(job, results[job.id])]
            outcomes = run_jobs(pending, len(jobs), inputs, store, workers, scheduler, progress)
            results |= {job_id: outcome.result for job_id, outcome in outcomes.items()}
            errors = {job_id: outcome.error for job_id, outcome in outcomes.items()}
            runs = [_run(job, results[job.id], errors.get(job.id)) for job in jobs]
            versions = next((each["versions"] for each in results.values() if each), {})
            named_tasks = [each.name for each in tasks] if task is not None else []
            command = _command(suite, entrant, seeds, named_tasks, files)
            result = Bench(suite, name, command, versions, runs, folder)
            store.write(BENCH, json_bytes(result.as_stored()))
            write_suite_report([result], folder / "report", "svg")
    return result


def _chosen_tasks(suite: str, wanted: str | Sequence[str] | None) -> list[Task]:
    tasks = tasks_of(suite)
    if wanted is None:
        return tasks
    names = wanted if isinstance(wanted, list | tuple) and wanted else [wanted]
    chosen = {one_of(f"task of {suite}", each, [task.name for task in tasks]) for each in names}
    return [task for task in tasks if task.name in chosen]


def _refuse_others_results(folder: Path, suite: str, name: str) -> None:
    earlier = None
    with contextlib.suppress(InputError):  # Missing or damaged results are written anew.
        earlier = open_bench(folder / BENCH)
    if earlier and (earlier.suite, earlier.name) != (suite, name):
        raise InputError(
            f"{folder} holds the results of {earlier.name} on {earlier.suite}; choose another "
            "folder with --out."
        )


def _run(job: Job, result: Data | None, error: str | None) -> Data:
    with_files = result and result | {"files": f"{RUNS}/{job.id}"}
    return run_of(job.arguments["task"], job.seed or 0, with_files, error)


def _is_finished(job: Job, stored: Data | None) -> bool:
    """A damaged result is none, so its job runs again."""
    try:
        return bool(stored and stored["versions"].items()) and is_whole(_run(job, stored, None))
    except (KeyError, TypeError, AttributeError):
        return False


def _command(
    suite: str, entrant: Entrant, seeds: int, tasks: Sequence[str], files: Sequence[str]
) -> str:
    """A report gets passed around, so an absolute path is cut down to its last part."""

    def local(path: str) -> str:
        return os.path.basename(path) if os.path.isabs(path) else path

    text = f"<{entrant.name}>" if entrant.is_pickled else local(entrant.text)
    words = ["ratiogym", "bench", suite, "--learner" if entrant.is_learner else "-p", text]
    words += ["--seeds", str(seeds)]
    words += [word for task in tasks for word in ("--task", task)]
    words += [word for file in files for word in ("--file", local(file))]
    return shlex.join(words)
