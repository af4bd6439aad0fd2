"""What `ratiogym train` does: one run, or with no problem, the demo."""

import json
from pathlib import Path
from typing import Any

import typer

from ..agents.run_folder import DESCRIPTION, open_run
from ..agents.run_lock import held, new_folder
from ..display import comparison_text
from ..errors import InputError, whole_number
from ..files import write_json
from ..traces import SAMPLE
from .stopping import STOPPED
from .terminal import note, working

DEMO_OPTIONS = "demo.json"  # What the demo was given for all its runs.
TRIANGLE = [[0, 3, 4], [3, 0, 5], [4, 5, 0]]
# Only the rich observation tells which pages are the most popular.
LONG_ZIPF = {"requests": "zipf", "length": 2000, "observation": "rich"}
# Each round ends with a proof, which takes longer than its training.
SHORT_SELF_PLAY = {"self_play": True, "steps": 4_000_000, "settings": {"rounds": 2}}

# Each is a folder's name, a problem, and the arguments of `train`.
DEMO: list[tuple[str, str, dict[str, Any]]] = [
    ("ski-rental", "ski-rental", {"buy": 10, "self_play": True}),
    ("paging", "paging", {"k": 3, "pages": 5, **SHORT_SELF_PLAY}),
    ("paging-shielded", "paging", {"k": 3, "pages": 5, **LONG_ZIPF, "guarantee": 1.9}),
    ("k-server", "k-server", {"k": 2, "metric": TRIANGLE, **SHORT_SELF_PLAY}),
    ("secretary", "secretary", {"n": 20, "steps": 400_000}),
    ("paging-trace", "paging", {"k": 16, "trace": SAMPLE, "algorithm": "hazard"}),
]


def train(
    problem: str | None, arguments: dict[str, Any], quiet: bool, within: Path | None = None
) -> dict[str, Any]:
    """Prints the comparison unless `quiet`, and returns it."""
    try:
        with working(f"train {problem or arguments['resume']}") as display:
            from ..api import training  # Ctrl-C may come while torch loads.

            run = training.train(problem, progress=display.count, **arguments)
    except KeyboardInterrupt as stop:
        advice = getattr(stop, "__notes__", [])
        if within:
            advice = [f"To go on: ratiogym train --resume {within}"] if _has_runs(within) else []
        note(" ".join(["Stopped.", *advice]))
        raise typer.Exit(STOPPED) from None
    result = {"folder": str(run.folder), "steps": run.checkpoint.steps, **(run.results or {})}
    if not quiet:
        print(comparison_text.run(result), end="\n\n" if within else "\n", flush=True)
    return result


def is_demo(folder: str | Path) -> bool:
    return Path(folder, DEMO_OPTIONS).exists() or _has_runs(Path(folder))


def _has_runs(folder: Path) -> bool:
    return (folder / DEMO[0][0] / DESCRIPTION).exists()


def demo(out: str | None, resume: str | None, given: dict[str, Any], quiet: bool) -> dict[str, Any]:
    from ..report.writing import write_report

    with held(Path(resume)) if resume else new_folder(out or None, "demo") as folder:
        shared = _with_remembered(folder, given)
        write_json(folder / DEMO_OPTIONS, shared)
        results = []
        try:
            for name, problem, own in DEMO:
                arguments = _arguments_for(folder / name, own, shared)
                results.append(train(problem, arguments, quiet, folder))
        finally:
            if not resume and not _has_runs(folder):  # Leave nothing in the way of another try.
                (folder / DEMO_OPTIONS).unlink()
        with working("report"):
            page = write_report([each["folder"] for each in results], folder / "report", "svg")
    return {"runs": results, "report": str(page)}


def _with_remembered(folder: Path, given: dict[str, Any]) -> dict[str, Any]:
    """The options for all the demo's runs: those given now, and those that it began with."""
    if "steps" in given:
        whole_number("steps", given["steps"], 1)
    path = folder / DEMO_OPTIONS
    if not path.exists():
        return given
    try:
        remembered = dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        raise InputError(f"{path} is damaged; delete it, and give the options again.") from None
    if "seed" in given and given["seed"] != remembered.get("seed", 0):
        raise InputError(f"A resumed demo keeps its seed; it cannot become {given['seed']}.")
    return remembered | given


def _arguments_for(place: Path, own: dict[str, Any], shared: dict[str, Any]) -> dict[str, Any]:
    if not (place / DESCRIPTION).exists():
        return {**own, **shared, "out": place}
    arguments = {"resume": place, "tensorboard": shared.get("tensorboard", False)}
    if shared.get("steps", 0) > open_run(place).checkpoint.steps:
        arguments["steps"] = shared["steps"]
    return arguments
