"""Jobs on a Dask cluster, which need not share a disk with the caller."""

import contextlib
import queue
import re
import secrets
import warnings
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ...errors import InputError, shown
from ..jobs import Job, Outcome
from .process_pool import ProcessPool

if TYPE_CHECKING:  # Dask is optional.
    from distributed import Client, Future

CONNECT_SECONDS, POLL_SECONDS = 5, 1
MAX_FILE_BYTES = 2**30

_pool = ProcessPool()  # Used on Dask's workers, each of which has its own copy.


def check_address(address: str) -> None:
    """Dask would fill in a missing host or port, or start a cluster of its own."""
    if not isinstance(address, str) or not re.fullmatch(r"(\w+://)?[^\s/:][^\s/]*:\d+/?", address):
        raise InputError(f"A scheduler's address reads tcp://HOST:PORT, not {shown(address)}.")


def run_on_cluster(
    jobs: Sequence[Job],
    files: Mapping[str, Path],
    address: str,
    report_progress: Callable[[str], None],
) -> Generator[tuple[Job, Outcome], None, None]:
    """Yields each outcome as it arrives. Dask gives a lost worker's jobs to the others."""
    sweep = secrets.token_hex(8)
    waiting: dict[Future, Job] = {}
    with _connect(address) as client, contextlib.ExitStack() as ending:
        ending.callback(_withdraw, client, waiting, sweep)
        arrived: queue.SimpleQueue[Future] = queue.SimpleQueue()
        needed = {digest for job in jobs for digest in job.files.values()}
        sent = {digest: _send(client, files[digest]) for digest in needed}
        for job in jobs:
            contents = [sent[digest] for digest in job.files.values()]
            future = client.submit(_run_job, sweep, job.as_json(), *contents, pure=False)
            future.add_done_callback(arrived.put)
            waiting[future] = job
        while waiting:
            try:
                future = arrived.get(timeout=POLL_SECONDS)
            except queue.Empty:
                report_progress(
                    "running" if _has_workers(client, address) else "waiting for a worker"
                )
                continue
            try:
                outcome = future.result()
            except Exception as error:
                _has_workers(client, address)  # Raises if the cause is a lost scheduler.
                outcome = Outcome(error=f"The cluster could not run the job: {error!r:.300}.")
            yield waiting.pop(future), outcome
            future.release()


def _withdraw(client: "Client", waiting: Iterable["Future"], sweep: str) -> None:
    """End what is left of a sweep. Cancelling alone would let the jobs under way go on."""
    with contextlib.suppress(OSError, RuntimeError):
        if client.status == "running":
            client.cancel(list(waiting))
            client.run(_stop_jobs, sweep, on_error="ignore")


def _connect(address: str) -> "Client":
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask: pip install 'ratiogym[dask]'.") from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        reason = " ".join(str(error).split()).rstrip(".")
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {reason}.") from None


def _has_workers(client: "Client", address: str) -> bool:
    """Whether the cluster has a worker. Raises InputError if the scheduler is gone."""
    with contextlib.suppress(OSError, RuntimeError):
        if client.status == "running":
            return bool(client.nthreads())
    raise InputError(f"Lost the scheduler at {address}; finished jobs are kept for a rerun.")


def _send(client: "Client", path: Path) -> "Future":
    """Send a file as a task, which the scheduler keeps. Scattered data dies with its worker."""
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path} is over the limit of 1 GiB for a cluster; compress it.")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(bytes, content, pure=False)


def _run_job(sweep: str, text: str, *contents: bytes) -> Outcome:
    from distributed import get_worker

    job = Job.from_json(text)
    by_digest = dict(zip(job.files.values(), contents, strict=True))
    return _pool.run(job, by_digest, get_worker().local_directory, sweep)


def _stop_jobs(sweep: str) -> None:
    _pool.stop(sweep)
