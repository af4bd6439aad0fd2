"""Jobs on this computer's cores."""

import os
from collections.abc import Generator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from ..jobs import Job, Outcome
from .process_pool import ProcessPool


def core_count() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


def run_locally(
    jobs: Sequence[Job], files: Mapping[str, Path], scratch: Path, workers: int
) -> Generator[tuple[Job, Outcome], None, None]:
    """Yields each outcome as it arrives. The threads only wait for their processes."""
    pool, threads = ProcessPool(), ThreadPoolExecutor(workers)
    try:
        waiting = {threads.submit(pool.run, job, files, scratch): job for job in jobs}
        for future in as_completed(waiting):
            yield waiting.pop(future), future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        pool.stop()
        threads.shutdown()
