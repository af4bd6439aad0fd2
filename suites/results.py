"""One learner's results on a suite: what `bench` returns and saves, and `report` reads."""

import functools
import json
import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np

from ..display import bench_text
from ..display.formatting import Data, counted
from ..display.layout import Layout
from ..display.result import Result
from ..errors import InputError
from ..jsonable import is_figure
from . import aggregate
from .anchors import anchors_of, baseline_scores
from .catalogue import SUITES, descriptions, env_id_of
from .learners import LEARNERS
from .task import suite as tasks_of
from .task import task_named

FORMAT = 1
REFERENCES = Path(__file__).with_name("references")
STORED = ("suite", "name", "command", "versions")
DETAILS = ("games", "checkpoints", "training")  # Of a run. The rest are its row.
MAX_BYTES = 64 * 2**20


@dataclass
class Bench(Result):
    """The result of `bench`. docs/suites.md describes the rows' keys.

    Attributes:
        suite: The suite's name.
        name: The learner's or the policy's.
        command: The command that gives these results.
        versions: Those of the libraries that the jobs ran with.
        runs: For each task and seed, its row together with its details and its curves.
        folder: The output folder, or None for results that ship with the package.
    """

    suite: str
    name: str
    command: str
    versions: dict[str, str] = field(repr=False)
    runs: list[Data] = field(repr=False)
    folder: Path | None = None

    def __fspath__(self) -> str:
        return str(self.folder)

    @property
    def rows(self) -> list[Data]:
        """A row for each task and seed, with its `score` and its `steps_used`."""
        return [{key: run[key] for key in run if key not in DETAILS} for run in self.runs]

    @property
    def failed(self) -> list[Data]:
        """The rows of the jobs that failed, each with its `error`."""
        return [row for row in self.rows if row["error"] is not None]

    @property
    def iqm(self) -> float | None:
        """The interquartile mean of the scores. None if a job failed, since it may be the worst."""
        return None if self.failed else aggregate.interquartile_mean(list(self.scores.values()))

    @functools.cached_property
    def ci95(self) -> tuple[float, float] | None:
        """The 95 % stratified bootstrap interval of `iqm`. It needs two seeds or more."""
        return None if self.failed else aggregate.interval(list(self.scores.values()))

    @property
    def tasks(self) -> list[str]:
        return list(dict.fromkeys(run["task"] for run in self.runs))

    @property
    def scores(self) -> dict[str, list[float]]:
        """By task, the score of each seed that did not fail."""
        finished = [run for run in self.runs if run["error"] is None]
        return {t: [run["score"] for run in finished if run["task"] == t] for t in self.tasks}

    @property
    def worst_task(self) -> Data | None:
        """The `task` with the lowest mean over its seeds, and that `score`."""
        if self.failed:
            return None
        means = {task: float(np.mean(scores)) for task, scores in self.scores.items()}
        task = min(means, key=means.__getitem__)
        return {"task": task, "score": means[task]}

    @property
    def cautions(self) -> list[str]:
        """What a reader of the aggregate should know."""
        found, whole = [], tasks_of(self.suite)
        if failed := len(self.failed):
            found.append(f"There is no aggregate, because {counted(failed, 'job')} failed.")
        if len(self.tasks) < len(whole):
            found.append(f"This is {len(self.tasks)} of the suite's {len(whole)} tasks.")
        if over := sum(run["over_budget"] for run in self.runs):
            found.append(f"{counted(over, 'run')} went over the budget, so this is no fair entry.")
        if not failed and self.ci95 is None:
            found.append("An interval needs two seeds or more.")
        return found

    def only(self, tasks: Collection[str]) -> Self:
        """The same results, on those of these tasks that they have."""
        return replace(self, runs=[run for run in self.runs if run["task"] in tasks])

    def _layout(self) -> Layout:
        return bench_text.summary(self.as_dict())

    def as_dict(self) -> Data:
        """What `--json` prints."""
        return {
            **{name: getattr(self, name) for name in STORED},
            "folder": self.folder and str(self.folder),
            "iqm": self.iqm,
            "ci95": self.ci95 and list(self.ci95),
            "worst_task": self.worst_task,
            "textbook": textbook(self.tasks),
            "cautions": self.cautions,
            "rows": self.runs,
        }

    def as_stored(self) -> Data:
        """The content of bench.json."""
        return {
            "format": FORMAT,
            **{name: getattr(self, name) for name in STORED},
            "rows": self.runs,
        }


def textbook(tasks: Collection[str]) -> Data:
    """Each task's best textbook baseline, chosen on the tested games, and their aggregate."""
    best = {task: next(iter(baseline_scores(task_named(task)).items())) for task in tasks}
    return {
        "iqm": aggregate.interquartile_mean([[score] for _, score in best.values()]),
        "tasks": {task: {"policy": name, "score": score} for task, (name, score) in best.items()},
    }


def run_of(task_name: str, seed: int, result: Data | None, error: str | None) -> Data:
    """A job's entry in `Bench.runs`, from its result or its error."""
    task = task_named(task_name)
    result = result or {"score": None, "steps_used": None, "seconds": None}
    games = result.get("games", [])
    return {
        "task": task.name,
        "env_id": task.env_id,
        "seed": seed,
        "score": result["score"],
        "label": bench_text.label_of_score(task.proved, [game["ratio"] for game in games]),
        "steps_used": result["steps_used"],
        "budget": task.steps,
        "over_budget": (result["steps_used"] or 0) > task.steps,
        "seconds": result["seconds"],
        "error": error,
        "files": result.get("files"),
        **{name: result.get(name, []) for name in DETAILS},
    }


def is_whole(run: Data) -> bool:
    """Whether a run that was read from a file is as `run_of` makes them."""

    def is_curve(points: list[list[object]]) -> bool:
        return all(len(point) == 2 and all(map(is_figure, point)) for point in points)

    def is_game(game: Data) -> bool:
        has_ratio = game["ratio"] is None or is_figure(game["ratio"])
        return (
            has_ratio and is_figure(game["score"]) and bool(bench_text.ratio_figure(game).brief())
        )

    try:
        blank = run_of(run["task"], run["seed"], None, None)
        if not blank.keys() <= run.keys() or type(run["seed"]) is not int:
            return False
        if run["error"] is not None:
            return isinstance(run["error"], str) and run["score"] is None and not run["games"]
        figures = (run[name] for name in ("score", "steps_used", "seconds", "budget"))
        return (
            all(map(is_figure, figures))
            and run["over_budget"] is (run["steps_used"] > blank["budget"])
            and all(map(is_curve, (run["checkpoints"], run["training"])))
            and len(run["games"]) == len(anchors_of(task_named(run["task"])))
            and all(map(is_game, run["games"]))
            and math.isclose(run["score"], np.mean([game["score"] for game in run["games"]]))
        )
    except (KeyError, TypeError, ValueError, AttributeError, ArithmeticError):
        return False


def open_bench(path: Path) -> Bench:
    """The results in a bench.json. Raises `InputError` if those are damaged or too new."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} is over the limit of {MAX_BYTES // 2**20} MiB.")
        stored = json.loads(path.read_bytes())
        if stored["format"] != FORMAT:
            raise InputError(f"{path} has format {stored['format']}; it needs a later ratiogym.")
        bench = Bench(**{name: stored[name] for name in STORED}, runs=stored["rows"])
        known = set(map(env_id_of, descriptions()))
        if unknown := [run["env_id"] for run in bench.runs if run["env_id"] not in known]:
            raise InputError(f"{path} has the task {unknown[0]}, which needs a later ratiogym.")
        is_sound = (
            bench.suite in SUITES
            and all(isinstance(text, str) for text in (bench.name, bench.command))
            and isinstance(bench.versions, dict)
            and all(
                is_whole(run) and task_named(run["task"]).suite == bench.suite for run in bench.runs
            )
        )
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"The results in {path} are damaged: {error!r:.200}.") from None
    if not is_sound or not bench.runs:
        raise InputError(
            f"The results in {path} are damaged; run the same bench again to mend them."
        )
    return bench


def references(suite: str) -> list[Bench]:
    """The results of the built-in learners on a suite, which ship with the package."""
    paths = (REFERENCES / f"{suite}-{name}.json" for name in LEARNERS)
    return [open_bench(path) for path in paths if path.exists()]
