"""One job of `bench`: a learner trains on one task with one seed, and its policy is scored."""

import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import cloudpickle

from ..agents.planning import library_versions
from ..display.formatting import Data
from ..envs.core import metering
from ..errors import InputError
from ..policies.adapters.importing import imported
from .learners import LEARNERS
from .scoring import judge, mean_score, quick_score
from .task import Task, task_named

PICKLED = ".cloudpickle"  # Ends the name of a file that holds a learner or a policy.
WINDOWS = 32  # The points on a curve of the training episodes.


def run_job(name: str, learner: str | None, policy: str | None, seed: int, folder: Path) -> Data:
    """The job's result. It has a `learner` or a `policy`, and leaves its files in `folder`."""
    folder.mkdir()
    task = replace(task_named(name), folder=folder.resolve())
    if learner is not None:
        function = LEARNERS[learner].function if learner in LEARNERS else learner
        player, training = _train(_loaded(function, imported), task, seed)
    else:
        assert policy is not None
        player = _loaded(policy, str)
        training = {"steps_used": 0, "seconds": 0.0, "checkpoints": [], "training": []}
    games = judge(task, player, seed, task.folder)
    return {"score": mean_score(games), "games": games, **training, "versions": library_versions()}


def _loaded(name: str, otherwise: Callable[[str], Any]) -> Any:
    """What a pickled file holds, or what `otherwise` makes of any other name."""
    return cloudpickle.loads(Path(name).read_bytes()) if name.endswith(PICKLED) else otherwise(name)


def _train(learn: Callable[[Task, int], object], task: Task, seed: int) -> tuple[object, Data]:
    """The learner's policy, and what was recorded of its training."""
    checkpoints, scoring_seconds = [], 0.0
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as counts,
        metering.metered(Path(counts), task.steps) as meter,
    ):

        def note_checkpoint(policy: object) -> None:
            nonlocal scoring_seconds
            paused = time.monotonic()
            with metering.unmetered():
                checkpoints.append([meter.steps(), quick_score(task, policy, seed)])
            scoring_seconds += time.monotonic() - paused

        began = time.monotonic()
        policy = learn(replace(task, on_checkpoint=note_checkpoint), seed)
        seconds = time.monotonic() - began - scoring_seconds
        steps, windows = meter.steps(), meter.windows(WINDOWS)
    if policy is None:
        raise InputError("The learner returned None; it must return its policy.")
    return policy, {
        "steps_used": steps,
        "seconds": round(seconds, 1),
        "checkpoints": checkpoints,
        "training": [[each.steps, each.alg / each.opt] for each in windows if each.opt > 0],
    }
