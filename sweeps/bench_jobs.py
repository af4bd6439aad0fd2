"""From `bench`'s arguments to jobs. Names are checked here, so that a typo costs no training."""

import ast
import importlib.util
import inspect
import os
import pickle
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import cloudpickle

from ..agents.run_folder import DESCRIPTION, open_run
from ..envs.registry import game_class
from ..errors import InputError, shown, unknown
from ..suites.job import PICKLED
from ..suites.learners import LEARNERS
from ..suites.scoring import FLOOR
from ..suites.task import Task
from .input_files import InputFiles, JobFiles
from .jobs import BENCH, Job
from .planning import code_alias, policy_alias


class Entrant(NamedTuple):
    """A learner or a policy, as a job can be given it.

    Attributes:
        text: A name or a path, as the command line takes them.
        name: What to call it in results, unless the user says.
        is_learner: Whether it is trained, or else only scored.
    """

    text: str
    name: str
    is_learner: bool

    @property
    def is_pickled(self) -> bool:
        return self.text.endswith(PICKLED)


def entrant_of(learner: object, policy: object, scratch: Path) -> Entrant:
    """A Python object is named by its file if it has one, and else pickled into `scratch`."""
    if (learner is None) == (policy is None):
        raise InputError("Give either a learner to train, or a policy to score.")
    thing, is_learner = (policy, False) if learner is None else (learner, True)
    if isinstance(thing, str | os.PathLike):
        text = os.fspath(thing)
    elif is_learner and not callable(thing):
        raise InputError(f"A learner is a function learn(task, seed), not {shown(thing)}.")
    elif (text := _place_of(thing)) is None:
        name = getattr(thing, "__name__", type(thing).__name__).strip("<>")
        return Entrant(_pickled(thing, scratch), name, is_learner)
    source, _, attribute = text.rpartition(":")
    if source.endswith(".py"):
        name = Path(source).stem if attribute == "learn" else attribute
    else:
        name = text if source else Path(os.path.abspath(text)).name
    return Entrant(text, name, is_learner)


def _place_of(thing: object) -> str | None:
    """ "file.py:name", for a function or a class at the top of an imported file."""
    module, name = inspect.getmodule(thing), getattr(thing, "__name__", "")
    file = getattr(module, "__file__", None) or ""
    if module is sys.modules["__main__"] or getattr(module, name, None) is not thing:
        return None
    if module and module.__package__:  # Its relative imports need its package.
        return f"{module.__name__}:{name}"
    return f"{file}:{name}" if file.endswith(".py") else None


def _pickled(thing: object, scratch: Path) -> str:
    path = scratch / f"entrant{PICKLED}"
    try:
        path.write_bytes(cloudpickle.dumps(thing))
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise InputError(
            f"{shown(thing)} cannot be sent to a job ({error}); define it in a file, and name that."
        ) from None
    return str(path)


def plan_bench(
    tasks: Sequence[Task],
    all_named: bool,
    entrant: Entrant,
    seeds: int,
    files: Sequence[str],
    inputs: InputFiles,
) -> list[Job]:
    """A job for each seed and each task that the entrant applies to.

    Args:
        all_named: Whether the user named the tasks. None is then left out.
        files: Further files and folders that the jobs need.
    """
    jobs, refusals = [], []
    for task in tasks:
        job_files = JobFiles(inputs)
        for file in files:
            job_files.add(file)
        try:
            alias = _alias(entrant, task, all_named, job_files)
        except InputError as refusal:
            if all_named:
                raise
            refusals.append(refusal)
            continue
        learner, policy = (alias, None) if entrant.is_learner else (None, alias)
        arguments = {"task": task.name, "env_id": task.env_id, "learner": learner}
        sent = job_files.files, job_files.spellings, job_files.runs_code
        jobs += [Job(BENCH, task.problem, arguments, policy, seed, *sent) for seed in range(seeds)]
    if not jobs:
        raise refusals[0]
    return jobs


def _alias(entrant: Entrant, task: Task, is_named: bool, job_files: JobFiles) -> str:
    """The entrant as a job sees it. Raises `InputError` if it does not apply to the task."""
    text = entrant.text
    if entrant.is_pickled:
        job_files.runs_code = True
        # Its own path is a temporary one, and a job is known by its files' names.
        job_files.files[Path(text).name] = job_files.inputs.digest(Path(text))
        return Path(text).name
    if entrant.is_learner and text in LEARNERS:
        _check_built_in(text, task, is_named)
        return text
    if not entrant.is_learner and text == FLOOR:
        return text
    source, _, attribute = text.rpartition(":")
    if entrant.is_learner and not source:
        if text.endswith(".py"):
            raise InputError(f"Name the function too, as in {text}:learn.")
        raise InputError(f"{unknown('learner', text, LEARNERS)} Your own is FILE.py:NAME.")
    if entrant.is_learner:
        alias = f"{code_alias(source, job_files)}:{attribute}"
    else:
        alias = policy_alias(text, game_class(task.problem), job_files)
        _check_run(job_files.inputs.path(text), task)
    if source.endswith(".py") and job_files.inputs.path(source).is_file():
        _add_neighbours(source, job_files, set())
    return alias


def _check_built_in(name: str, task: Task, is_named: bool) -> None:
    learner = LEARNERS[name]
    if learner.needs and not importlib.util.find_spec(learner.needs):
        raise InputError(f"{name} needs a package: pip install {learner.needs.replace('_', '-')}.")
    if not is_named and not learner.applies_to(task):
        raise InputError(f"{name} is meant for no task of {task.suite}; name one with --task.")


def _check_run(path: Path, task: Task) -> None:
    if (path / DESCRIPTION).is_file() and (problem := open_run(path).problem) != task.problem:
        raise InputError(f"{path} was trained for {problem}, and {task.name} is {task.problem}.")


def _add_neighbours(written: str, job_files: JobFiles, seen: set[str]) -> None:
    """Add the modules and packages beside a file that it imports, and those that they do."""
    seen.add(written)
    try:
        tree = ast.parse(job_files.inputs.path(written).read_bytes())
    except (SyntaxError, ValueError) as error:
        raise InputError(f"Cannot import {written}: {error!r}.") from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names = [each.name for each in node.names]
        else:
            names = [node.module] if isinstance(node, ast.ImportFrom) and node.module else []
        for name in names:
            beside = os.path.join(os.path.dirname(written), name.partition(".")[0])
            if job_files.inputs.path(f"{beside}/__init__.py").is_file():
                job_files.add(beside)
            elif job_files.inputs.path(file := f"{beside}.py").is_file() and file not in seen:
                job_files.add(file)
                _add_neighbours(file, job_files, seen)
