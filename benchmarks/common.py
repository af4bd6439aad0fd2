"""What the training benchmarks share: timed runs in a scratch folder, and Markdown tables."""

import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import ratiogym
from ratiogym.agents.run_folder import Run
from ratiogym.compiler import Tiered

Tiered.enabled = False  # Rates are those of the machine code. `start.py` times a first job.

SEEDS = (0, 1, 2)
TRIANGLE = [[0, 3, 4], [3, 0, 5], [4, 5, 0]]
SCRATCH = tempfile.TemporaryDirectory(prefix="ratiogym-benchmark-")


def timed_run(problem: str, **arguments: Any) -> tuple[Run, float]:
    """A training with default settings, and its wall time, the closing comparison included."""
    began = time.monotonic()
    run = ratiogym.train(problem, out=tempfile.mkdtemp(dir=SCRATCH.name), **arguments)
    return run, time.monotonic() - began


def scores(run: Run) -> dict[str, dict[str, Any]]:
    assert run.results
    return {score["policy"]: score for score in run.results["evaluation"]["results"]}


def verdict(run: Run) -> dict[str, Any]:
    assert run.results
    return run.results["verdicts"][0]


def data_folder() -> Path:
    if not os.environ.get("RATIOGYM_DATA"):
        sys.exit("Set RATIOGYM_DATA to the folder of public data; see CONTRIBUTING.md.")
    return Path(os.environ["RATIOGYM_DATA"])


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Rows are printed as they come, since each may take minutes."""
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()


def run_parts(parts: dict[str, Callable[[], None]]) -> None:
    """Those named on the command line, or all."""
    for name in sys.argv[1:] or parts:
        if name not in parts:
            sys.exit(f"Unknown part {name!r}; choose from {', '.join(parts)}.")
        print(f"## {name}\n", flush=True)
        parts[name]()
