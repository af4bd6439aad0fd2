"""What `ratiogym train` does for one run."""

from typing import Any

import typer

from .stopping import STOPPED
from .terminal import note, working


def train(problem: str | None, arguments: dict[str, Any]) -> dict[str, Any]:
    """Train with progress on standard error, and return the run's results as `--json` has them."""
    with working(f"train {problem or arguments['resume']}") as display:
        from ..api import training  # Ctrl-C may come while torch loads.

        run = training.train(problem, progress=display.count, **arguments)
    return {"folder": str(run.folder), "steps": run.checkpoint.steps, **(run.results or {})}


def stopped(advice: list[str]) -> typer.Exit:
    """Say that Ctrl-C has ended the command, and how to go on. Returns what to raise."""
    note(" ".join(["Stopped.", *advice]))
    return typer.Exit(STOPPED)
