"""The baselines of each problem, by name. A problem's module lists them in `POLICIES`."""

import contextlib
import importlib
import importlib.util
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any

import numpy as np

from ..envs.core.game import Game
from ..envs.registry import folder_of, game_class
from ..envs.tabled.game import TableGame
from ..errors import InputError
from ..policies.adversary import Uniform
from ..policies.guaranteed import Fallback
from ..policies.policy import Policy
from ..policies.validation import validated

_added: dict[str, dict[str, type[Policy]]] = {}


def add_baselines(problem: str, policies: Sequence[type[Policy]]) -> None:
    """A class that gives itself no `name` goes by that of the class, and not by its parent's."""
    _added[problem] = {vars(kind).get("name", kind.__name__): kind for kind in policies}


def _modules(problem: str) -> list[ModuleType]:
    """The problem's own module, if it has one, and then the one that all tables share."""
    folders = [folder_of(problem)]
    with contextlib.suppress(InputError):  # A user's problem need not be registered.
        folders += ["tabled"] if issubclass(game_class(problem), TableGame) else []
    names = [f"{__package__}.{folder}" for folder in folders if folder]
    return [importlib.import_module(name) for name in names if importlib.util.find_spec(name)]


def _listed(problem: str, listing: str) -> dict[str, Any]:
    return {kind.name: kind for each in _modules(problem) for kind in getattr(each, listing, ())}


def policy_classes(problem: str) -> dict[str, type[Policy]]:
    return _listed(problem, "POLICIES") | _added.get(problem, {})


def wrapper_classes(problem: str) -> dict[str, Any]:
    """Policies that are built around another, and named `wrapper:POLICY`."""
    return _listed(problem, "WRAPPERS")


def fallback_for(problem: str) -> Callable[[Any], Fallback] | None:
    """What gives the shield its fallback in the problem's games, if the problem declares one."""
    declared = (getattr(module, "FALLBACK", None) for module in _modules(problem))
    return next(filter(None, declared), None)


def references(problem: str) -> dict[str, Callable[[Any, np.ndarray, int], float]]:
    """Costs of a whole sequence that no online policy pays: fractional or offline ones."""
    listed = (getattr(each, "REFERENCES", {}) for each in _modules(problem))
    return {name: cost for costs in listed for name, cost in costs.items()}


def adversary_classes(problem: str) -> dict[str, Any]:
    return {Uniform.name: Uniform} | _listed(problem, "ADVERSARIES")


def applicable(game: Game) -> list[Policy]:
    """Every baseline that can play this game."""
    policies = []
    for kind in policy_classes(game.name).values():
        with contextlib.suppress(InputError):
            policies.append(validated(kind, game))
    return policies


def compared(game: Game) -> list[Policy]:
    """The baselines that a comparison shows when no policy is named."""
    return [policy for policy in applicable(game) if not policy.slow]
