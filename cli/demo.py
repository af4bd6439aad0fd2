"""The demo: a result for each of the four main problems, and one for each of the manual's paths."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from ..agents.run_folder import DESCRIPTION, open_run
from ..agents.run_lock import held, new_folder
from ..display import bench_text, comparison_text
from ..display.layout import Layout
from ..errors import InputError, whole_number
from ..files import write_json
from ..traces import SAMPLE
from .terminal import working
from .training import stopped, train

DEMO_OPTIONS = "demo.json"  # What the demo was given for all its runs.
TRIANGLE = [[0, 3, 4], [3, 0, 5], [4, 5, 0]]
# Each round ends with a proof, which takes longer than its training.
SHORT_SELF_PLAY = {"self_play": True, "steps": 4_000_000, "settings": {"rounds": 2}}


class DemoRun(NamedTuple):
    title: str
    folder: str
    problem: str
    arguments: dict[str, object]  # Of `train`.


RUNS = [
    DemoRun(
        "Ski rental, by self-play",
        "ski-rental",
        "ski-rental",
        {"buy": 10, "self_play": True, "steps": 3_000_000},
    ),
    DemoRun("Paging, by self-play", "paging", "paging", {"k": 3, "pages": 5, **SHORT_SELF_PLAY}),
    DemoRun(
        "k-server, by self-play",
        "k-server",
        "k-server",
        {"k": 2, "metric": TRIANGLE, **SHORT_SELF_PLAY},
    ),
    DemoRun("Secretary, by PPO", "secretary", "secretary", {"n": 20, "steps": 400_000}),
    DemoRun(
        "Compare policies on a trace",
        "paging-trace",
        "paging",
        {"k": 16, "trace": SAMPLE, "algorithm": "hazard"},
    ),
    DemoRun(
        "Play both seats, and prove both",
        "both-seats",
        "ski-rental",
        {"buy": 4, "self_play": "simultaneous", "steps": 3_000_000},
    ),
]
BENCHMARK_TITLE = "Benchmark a learner against the known optimum"


def is_demo(folder: str | Path) -> bool:
    return Path(folder, DEMO_OPTIONS).exists() or _has_runs(Path(folder))


def _has_runs(folder: Path) -> bool:
    return (folder / RUNS[0].folder / DESCRIPTION).exists()


def demo(out: str | None, resume: str | None, given: dict[str, Any], quiet: bool) -> dict[str, Any]:
    """Prints each result as it comes, unless `quiet`, and returns them all."""
    with held(Path(resume)) if resume else new_folder(out or None, "demo") as folder:
        shared = _with_remembered(folder, given)
        write_json(folder / DEMO_OPTIONS, shared)
        try:
            return _results(folder, shared, quiet)
        except KeyboardInterrupt:
            advice = [f"To go on: ratiogym train --resume {folder}"] if _has_runs(folder) else []
            raise stopped(advice) from None
        finally:
            if not resume and not _has_runs(folder):  # Leave nothing in the way of another try.
                (folder / DEMO_OPTIONS).unlink()


def _results(folder: Path, shared: dict[str, Any], quiet: bool) -> dict[str, Any]:
    def show(number: int, title: str, result: Layout) -> None:
        if not quiet:
            print(f"== {number} of {len(RUNS) + 1}: {title} ==\n{result}\n", flush=True)

    runs = []
    for number, run in enumerate(RUNS, 1):
        runs.append(train(run.problem, _arguments_for(folder / run.folder, run.arguments, shared)))
        show(number, run.title, comparison_text.run(runs[-1], brief=True))
    scores = _benchmark(folder / "benchmark")
    show(len(RUNS) + 1, BENCHMARK_TITLE, bench_text.summary(scores))
    with working("report"):
        from ..report.writing import write_report

        page = write_report([each["folder"] for each in runs], folder / "report", "svg")
    return {"runs": runs, "benchmark": scores, "report": str(page)}


def _benchmark(folder: Path) -> dict[str, Any]:
    """Our learner on one quick task. A task fixes its own seeds and budget."""
    with working("bench") as display:
        from ..benchmarking import bench

        result = bench(
            "average", "ratiogym", task="ski-two-trips", seeds=2, out=folder, progress=display.count
        )
    return result.as_dict()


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
