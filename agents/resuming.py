"""How a run stores its arguments so that it resumes from any folder, and what may then change."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..envs.core.duel import is_adaptive
from ..envs.registry import SHARED_PARAMETERS, folder_of, game_class
from ..errors import InputError, whole_number
from ..files import sha256_of
from ..jsonable import to_jsonable
from .run_folder import CHECKPOINT, Run

STOPPED_BY_CALLBACK = "A callback stopped training"  # How the run's note on that begins.


def stored_parameters(problem: str, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters as JSON data, with an absolute path for each file that the game reads."""

    def stored(name: str, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [stored(name, each) for each in value]
        return os.path.abspath(value) if _is_file(problem, name, value) else to_jsonable(value)

    return {name: stored(name, value) for name, value in parameters.items()}


def _is_file(problem: str, parameter: str, value: object) -> bool:
    if not isinstance(value, str | os.PathLike) or not os.path.isfile(value):
        return False
    if parameter == "trace" or isinstance(value, os.PathLike):
        return True
    if folder_of(problem):
        names = game_class(problem).file_parameters.get(parameter)
        return names is not None and value not in names  # A name wins over a file.
    if parameter in (*SHARED_PARAMETERS, "requests"):
        return False
    # We cannot know what a user's own problem reads, so the text must also look like a path.
    return bool(Path(value).suffix or os.path.dirname(value))


def input_digests(
    problem: str, parameters: Mapping[str, Any], opponent: str | None
) -> dict[str, list[str]]:
    """The SHA-256 of each data file that a run reads, under the name of the argument."""
    files: dict[str, list[Path]] = {}
    for name, value in parameters.items():
        for each in value if isinstance(value, list) else [value]:
            path = os.path.expanduser(each) if isinstance(each, str) else each
            if _is_file(problem, name, path):
                files.setdefault(name, []).append(Path(path))
    # Only a path is stored as absolute. It may follow the names of wrappers.
    if opponent and os.path.isabs(path := opponent.rpartition(":")[2]):
        places = (Path(path), Path(path, CHECKPOINT), *sorted(Path(path).glob("*.zip")))
        files["against"] = [place for place in places if place.is_file()]
    try:
        return {name: [sha256_of(path) for path in paths] for name, paths in files.items()}
    except OSError as error:
        raise InputError(f"Cannot read {error.filename}: {error.strerror}.") from None


def refuse_replaced_inputs(run: Run) -> None:
    """Refuse an input file that has changed. A run with no digests of its inputs notes them now."""
    parameters = run.parameters | run.settings.vary
    now = input_digests(run.problem, parameters, run.settings.opponent)
    if run.inputs is None:
        run.inputs = now
    given = {**parameters, "against": run.settings.opponent}
    for name, digests in run.inputs.items():
        if now.get(name) != digests:
            raise InputError(
                f"A file of the run's {name}, {given.get(name)!s:.200}, is missing or has changed "
                "since the run began; put it back, or start a new run."
            )


def refuse_changes(
    run: Run,
    *,
    problem: str | None,
    parameters: Mapping[str, Any],
    self_play: bool | str,
    opponent: str | None,
    adversary: str | None,
    algorithm: str | None,
    seed: int | None,
    holdout: float | None,
    warmup: int | str | None,
    settings: Mapping[str, Any] | None,
    vary: Mapping[str, Any],
    out: str | os.PathLike | None,
) -> None:
    """Refuse an argument that differs from the run's. Python objects must be given again."""
    if opponent is not None and run.settings.opponent is None:
        raise InputError(f"The run in {run.folder} trains no adversary alone, so give no against.")
    if adversary is not None and is_adaptive(adversary) != run.settings.adaptive:
        raise InputError(f"A resumed run keeps its adversary; it cannot become {adversary}.")
    before = {
        **run.parameters,
        "problem": run.problem,
        "against": run.settings.opponent,
        "algorithm": run.settings.algorithm,
        "seed": run.seed,
        "holdout": run.settings.holdout,
        "warmup": run.settings.warmup,
        "vary": run.settings.vary,
        "out": run.folder,
    }
    now = {
        "problem": game_class(problem).name if problem else None,
        "against": opponent,
        "algorithm": algorithm,
        "seed": seed,
        "holdout": holdout,
        "warmup": warmup,
        "vary": vary or None,
        "out": Path(out) if out else None,
        **stored_parameters(run.problem, parameters),
    }
    for name, value in now.items():
        if value is not None and value != before.get(name):
            raise InputError(f"A resumed run keeps its {name}; it cannot become {value}.")
    if settings or (self_play and not run.settings.method_record.self_play):
        raise InputError("A resumed run keeps its settings, apart from steps.")
    for name, value in before.items():
        if isinstance(value, str) and value.startswith("<") and now.get(name) is None:
            raise InputError(
                f"The run's {name} was the Python object {value}; pass it again to resume."
            )


def extend(run: Run, steps: int | None) -> None:
    """Reopen a run that has steps left: up to a new total, or since a callback stopped it.

    The run gets more rounds in proportion.
    """
    settings = run.settings
    checkpoint = run.checkpoint
    if steps is None or steps == settings.steps:
        steps = settings.steps
        was_stopped = any(STOPPED_BY_CALLBACK in note for note in checkpoint.notes)
        if checkpoint.steps >= steps or not was_stopped:
            return
    steps = whole_number("steps, which is the run's total,", steps, checkpoint.steps + 1)
    unspent = 0
    if checkpoint.finished and settings.method_record.spends_rounds:
        unspent = max(0, settings.steps - checkpoint.steps)
    rounds = math.ceil(settings.rounds * max(1, (steps + unspent) / settings.steps))
    run.settings = replace(settings, steps=steps, rounds=rounds)
    checkpoint.notes = [each for each in checkpoint.notes if STOPPED_BY_CALLBACK not in each]
    checkpoint.finished = False
