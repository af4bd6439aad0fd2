"""CPU time of a first job, in a new process: python benchmarks/start.py [COMMIT]

Each job runs with an empty compile cache, and then again with what that left. With a commit, the
code of that commit runs in turn with this checkout's. Figures are medians.
"""

import io
import os
import resource
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

from common import SCRATCH, print_table

CHECKOUT = Path(__file__).resolve().parent.parent
TRIES = 5
FIRST_STEP = (
    "import gymnasium, ratiogym; e = gymnasium.make('ratiogym/{}-v0'); e.reset(); e.step(0)"
)
JOBS = {
    "`evaluate paging`": "from ratiogym.cli import main; main(['evaluate', 'paging'])",
    "first step of ski rental": FIRST_STEP.format("SkiRental"),
    "first step of paging": FIRST_STEP.format("Paging"),
    "first step of k-server": FIRST_STEP.format("KServer"),
    "first step of secretary": FIRST_STEP.format("Secretary"),
}


def installed(commit: str | None) -> Path:
    """A folder that holds the package, with the bytecode that pip would write."""
    folder = Path(tempfile.mkdtemp(dir=SCRATCH.name))
    # `git stash create` makes a commit of the uncommitted changes, if any, and touches nothing.
    commit = commit or git("stash", "create").decode().strip() or "HEAD"
    with tarfile.open(fileobj=io.BytesIO(git("archive", commit))) as files:
        files.extractall(folder / "ratiogym", filter="data")
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)
    return folder


def git(*arguments: str) -> bytes:
    return subprocess.check_output(["git", *arguments], cwd=CHECKOUT)


def cpu_seconds(program: str, package: Path, cache: str) -> float:
    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before, environment = used(), {**os.environ, "NUMBA_CACHE_DIR": cache}
    command = [sys.executable, "-c", program]
    subprocess.run(command, cwd=package, env=environment, check=True, capture_output=True)
    return used() - before


def rows(packages: list[Path]) -> Iterator[list[str]]:
    for label, program in JOBS.items():
        tries = []
        for _ in range(TRIES):
            caches = [tempfile.mkdtemp(dir=SCRATCH.name) for _ in packages]
            runs = [pair for pair in zip(packages, caches, strict=True) for _ in ("cold", "warm")]
            tries.append([cpu_seconds(program, *run) for run in runs])
        seconds = [statistics.median(column) for column in zip(*tries, strict=True)]
        shares = [f"{own / other:.2f}" for own, other in zip(seconds, seconds[2:], strict=False)]
        yield [label, *(f"{each:.2f} s" for each in seconds), *shares]


if __name__ == "__main__":
    header, packages = ["CPU time", "empty cache", "again"], [installed(None)]
    if sys.argv[1:]:
        header += [f"{sys.argv[1]}, empty", f"{sys.argv[1]}, again", "share, empty", "share, again"]
        packages.append(installed(sys.argv[1]))
    print_table(header, rows(packages))
