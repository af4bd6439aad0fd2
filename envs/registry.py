"""The problems by name. This module is light: a problem's code loads when it is first used."""

import importlib
import inspect
import os
import re
from typing import TYPE_CHECKING, Any

import gymnasium

from ..errors import InputError, boolean, one_of, positive_number, unknown
from .core.spec import REWARDS, GameSpec

if TYPE_CHECKING:
    from .core.game import Game
    from .core.task_system import TaskSystem

    Problem = str | type[Game] | type[TaskSystem]

# These reach the readers with the paths: see `traces.options`.
READING_OPTIONS = (
    *("delimiter", "header", "where", "count_column", "skip_empty"),
    *("page_size", "base", "length_column", "address_unit", "size_column"),
)
SHARED_PARAMETERS = (
    *("reward", "skip_hits", "trace", "column", "format", "guarantee", "relative_to"),
    *READING_OPTIONS,
)
CACHES = ("paging", "file-caching")  # The problems in which a guarantee may be relative.
_BYTES = re.compile(r"(?i)\d ?([kmgtp]i?b|[mgt]|b|bytes?)\b")

# Each is the class `GAME` in the folder of that name.
_BUILT_IN = {
    "ski-rental": ("ratiogym/SkiRental-v0", "ski_rental"),
    "paging": ("ratiogym/Paging-v0", "paging"),
    "k-server": ("ratiogym/KServer-v0", "kserver"),
    "secretary": ("ratiogym/Secretary-v0", "secretary"),
    "elevator": ("ratiogym/Elevator-v0", "elevator"),
    "continuous-ski-rental": ("ratiogym/ContinuousSkiRental-v0", "continuous_ski_rental"),
    "weighted-paging": ("ratiogym/WeightedPaging-v0", "weighted_paging"),
    "pessimal-paging": ("ratiogym/PessimalPaging-v0", "pessimal_paging"),
    "set-cover": ("ratiogym/SetCover-v0", "set_cover"),
    "task-system": ("ratiogym/TaskSystem-v0", "task_system"),
    "list-update": ("ratiogym/ListUpdate-v0", "list_update"),
    "metrical-task-system": ("ratiogym/MetricalTaskSystem-v0", "metrical_task_system"),
    "file-caching": ("ratiogym/FileCaching-v0", "file_caching"),
}
# Earlier releases let users take these names, so a user's problem still may, and then hides ours.
_YIELDING = ("task-system", "list-update", "metrical-task-system", "file-caching")

ENV_IDS: dict[str, str] = {}
_added: dict[str, "type[Game]"] = {}


def _register(name: str, env_id: str, problem: "Problem") -> None:
    ENV_IDS[name] = env_id
    gymnasium.register(
        env_id,
        entry_point=f"{__package__}.adapters.single:GameEnv",
        vector_entry_point=f"{__package__}.adapters.vector:GameVectorEnv",
        kwargs={"problem": problem},
        disable_env_checker=True,  # The tests run the checkers; the wrapper would slow each step.
    )


def register_built_in() -> None:
    for name, (env_id, _) in _BUILT_IN.items():
        if name not in ENV_IDS:  # It is there already if the package is being reloaded.
            _register(name, env_id, name)


def add_problem(problem: "type[Game] | type[TaskSystem]", env_id: str) -> None:
    game = game_class(problem)
    if game.name in _BUILT_IN and game.name not in _YIELDING:
        raise InputError(f"{game.name!r} is the name of a built-in problem; choose another.")
    _added[game.name] = game
    _register(game.name, env_id, problem)


def folder_of(name: str) -> str | None:
    """The name of a built-in problem's folder, which its baselines' module shares."""
    return _BUILT_IN[name][1] if name in _BUILT_IN and name not in _added else None


def game_class(problem: "Problem") -> "type[Game]":
    """The class of a problem's games. The problem is a name, a Gymnasium id or a class."""
    if isinstance(problem, type):
        from .core.task_system import TaskSystem

        if issubclass(problem, TaskSystem):
            from .tabled.game import game_class_of

            return game_class_of(problem)
        if hasattr(problem, "new_state"):
            return problem
    if not isinstance(problem, str):
        raise unknown("problem", problem, ENV_IDS)
    name = {env_id: name for name, env_id in ENV_IDS.items()}.get(problem, problem)
    if name in _added:
        return _added[name]
    if name not in _BUILT_IN:
        raise unknown("problem", name, ENV_IDS)
    return importlib.import_module(f".{folder_of(name)}", __package__).GAME


def default_parameters(game: "type[Game]") -> dict[str, Any]:
    return {name: p.default for name, p in inspect.signature(game).parameters.items()}


def _paths(trace: Any) -> list[Any]:
    paths = list(trace) if isinstance(trace, list | tuple) else [trace]
    if not paths or not all(isinstance(path, str | os.PathLike) and path for path in paths):
        raise InputError(f"trace must be a file's path or a list of them, not {trace!r:.60}.")
    return paths


def check_names(game: "type[Game]", parameters: dict[str, Any]) -> None:
    known = [*default_parameters(game), *SHARED_PARAMETERS]
    for name in parameters:
        if name not in known and name.replace("_", "") == "warmup":
            raise InputError(
                f"{name} is no parameter of {game.name}; to leave requests uncounted, "
                "give evaluate --warmup N, or warmup=N in Python."
            )
        if name not in known:
            raise unknown(f"{game.name} parameter", name, known)


def refuse_bytes(game: "type[Game]", k: object) -> None:
    """Other cache simulators take sizes such as 1GB."""
    sizes = k if isinstance(k, list | tuple) else [k]
    if "paging" in game.name and any(
        isinstance(size, str) and _BYTES.search(size) for size in sizes
    ):
        raise InputError(
            f"k counts objects, not bytes, so it cannot be {k!s:.40}: every object takes one slot, "
            "whatever its size. For a cache in bytes, give file-caching a capacity."
        )


def _read_traces(
    kind: "type[Game]", parameters: dict[str, Any], own: dict[str, Any], options: dict[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    from ..traces.options import TraceFile, flag
    from .core.generators import Recorded
    from .core.protocols import ReadsTraces
    from .core.requests import MAX_LENGTH

    if own.get("requests") is not None:
        raise InputError("Give either a trace or requests, not both.")
    given = _paths(parameters["trace"])
    if not issubclass(kind, ReadsTraces):
        raise InputError(f"{kind.name} reads no trace files.")
    paths: list[Any] = [TraceFile(path, options) for path in given] if options else given
    own, notes = kind.read(paths, parameters.get("column"), parameters.get("format"), own)
    for name in options:
        if any(name not in path.taken for path in paths):
            raise InputError(f"{kind.name} reads its traces without {flag(name)}.")
    recorded = own.get("requests")
    if not isinstance(recorded, Recorded) or recorded.window is not None:
        return own, notes
    if (longest := recorded.instances.lengths.max()) > MAX_LENGTH:
        raise InputError(
            f"The trace has {longest:,} requests, over the limit of {MAX_LENGTH:,} in an episode; "
            "cut it, or play windows of it with length=N."
        )
    return own, notes


def make_game(problem: "Problem", /, **parameters: Any) -> "Game":
    """Build a problem from its parameters, reading the files that `trace` names."""
    kind = game_class(problem)
    check_names(kind, parameters)
    refuse_bytes(kind, parameters.get("k"))
    # A user's problem may have a parameter of its own with one of these names.
    taken = {"guarantee", "relative_to", *READING_OPTIONS} & set(default_parameters(kind))
    shared = set(SHARED_PARAMETERS) - taken
    own = {name: value for name, value in parameters.items() if name not in shared}
    given = [name for name in parameters if name in shared and parameters[name] is not None]
    options = {name: parameters[name] for name in given if name in READING_OPTIONS}
    notes: list[str] = []
    if "trace" in given:
        own, notes = _read_traces(kind, parameters, own, options)
    elif "column" in given or "format" in given:
        raise InputError("column and format describe a trace, but no trace was given.")
    elif options:
        raise InputError(f"{next(iter(options))} describes a trace, but no trace was given.")
    reward = one_of("reward", parameters.get("reward", "ratio"), REWARDS)
    skip_hits = boolean("skip_hits", parameters.get("skip_hits", False))
    guarantee = None
    if "guarantee" in given:
        guarantee = positive_number("guarantee", parameters["guarantee"])
    relative_to = parameters["relative_to"] if "relative_to" in given else None
    if relative_to is not None and not (kind.name in CACHES and folder_of(kind.name)):
        raise InputError(f"relative_to is for {' and '.join(CACHES)}, and not for {kind.name}.")
    spec = GameSpec(parameters, own, tuple(notes), reward, skip_hits, guarantee, relative_to)
    return kind.build(spec)
