"""Runs a job in a child process, in a folder of its own. Both local sweeps and Dask use this.

A job needs its own working directory, modules and global generators, which threads would share.
And a job that crashes then takes nothing else with it.
"""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping
from pathlib import Path

from ...files import sha256_of
from ..jobs import Job, Outcome

RUN_FOLDER = "__run__"  # Where a job leaves its run folder or its certificate.
THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

Process = subprocess.Popen[str]


class ProcessPool:
    """Starts a process for each thread that wants one, and reuses it, since starting is slow."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[Process] = []
        self._busy: dict[Process, str] = {}  # With the sweep that each works for.
        self._stopped: set[str] = set()

    def run(
        self, job: Job, contents: Mapping[str, bytes | Path], scratch: str | Path, sweep: str = ""
    ) -> Outcome:
        """`contents` has the job's files, by their digests. Sweeps that share a pool are named."""
        try:
            temporary = tempfile.TemporaryDirectory(dir=scratch, ignore_cleanup_errors=True)
        except OSError as error:
            return Outcome(error=f"Cannot create a folder for the job: {error.strerror}.")
        with temporary as name:
            folder = Path(name).resolve()
            for alias, digest in job.files.items():
                try:
                    _place(contents[digest], folder / alias)
                except OSError as error:
                    return Outcome(error=f"Cannot copy {alias} for the job: {error.strerror}.")
                if sha256_of(folder / alias) != digest:
                    return Outcome(error=f"{alias} changed while the sweep ran.")
            outcome = self._run_in_child(job, folder, sweep)
            if outcome.error is None and job.leaves_files:
                return outcome._replace(run=_contents(folder / RUN_FOLDER))
            return outcome

    def _run_in_child(self, job: Job, folder: Path, sweep: str) -> Outcome:
        process, line = self._acquire(sweep), ""
        assert process.stdin and process.stdout
        try:
            with contextlib.suppress(OSError):
                print(json.dumps([str(folder), job.as_json()]), file=process.stdin, flush=True)
                line = process.stdout.readline()
        finally:
            answered = line.endswith("\n")
            # What a user's code leaves behind must not reach the next job.
            self._release(process, reusable=answered and not job.runs_code)
        if answered:
            return Outcome(**json.loads(line))
        code = process.returncode
        cause = f"signal {-code}" if code < 0 else f"exit code {code}"
        return Outcome(error=f"The job's process died ({cause}).")

    def _acquire(self, sweep: str) -> Process:
        with self._lock:
            if sweep in self._stopped:
                raise RuntimeError("The sweep has stopped.")
            while self._idle and self._idle[-1].poll() is not None:
                _stop(self._idle.pop())
            process = self._idle.pop() if self._idle else _start()
            self._busy[process] = sweep
            return process

    def _release(self, process: Process, reusable: bool) -> None:
        with self._lock:
            sweep = self._busy.pop(process)
            if reusable and sweep not in self._stopped:
                self._idle.append(process)
            else:
                _stop(process)

    def stop(self, sweep: str = "") -> None:
        """End the sweep's jobs and the idle processes, and refuse any further job of the sweep."""
        with self._lock:
            self._stopped.add(sweep)
            for process, owner in self._busy.items():
                if owner == sweep:
                    process.kill()
            while self._idle:
                _stop(self._idle.pop())


def _contents(folder: Path) -> dict[str, bytes]:
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def _place(content: bytes | Path, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, Path):
        shutil.copyfile(content, path)
    else:
        path.write_bytes(content)


def _start() -> Process:
    # Not multiprocessing: it reruns the caller's script, and Dask's daemons may not use it.
    return subprocess.Popen(
        [sys.executable, "-P", "-m", f"{__package__}.child_process"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env={**dict.fromkeys(THREAD_COUNTS, "1"), **os.environ, "PYTHONHASHSEED": "0"},
        start_new_session=True,  # Ctrl-C is for the sweep, which then stops its processes.
    )


def _stop(process: Process) -> None:
    process.kill()
    process.wait()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with contextlib.suppress(OSError):
            pipe.close()
