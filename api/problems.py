"""Listing the problems, and adding one."""

from collections.abc import Sequence
from typing import Any

from ..baselines import catalogue
from ..envs.core.game import Game
from ..envs.core.task_system import TaskSystem
from ..envs.registry import ENV_IDS, add_problem, default_parameters, make_game
from ..errors import InputError, shown
from ..jsonable import to_jsonable
from ..policies.policy import Policy
from ..referee.evaluation.results import theorem_dict


def list_problems(problem: str | None = None, /, **parameters: Any) -> list[dict[str, Any]]:
    """Describe every problem, or one.

    Args:
        problem: A problem's name, or None for all.
        **parameters: The problem's, for which the baselines' theorems are stated.

    Returns:
        For each problem, JSON data: its id, parameters, sources, baselines and adversaries.

    Raises:
        InputError: If the name or a parameter is wrong.
    """
    described = []
    for name in ENV_IDS if problem is None else [problem]:
        game = make_game(name, **parameters)
        baselines = [
            {
                "name": policy.name,
                "randomised": policy.randomised,
                "theorem": theorem_dict(policy.theorem()),
            }
            for policy in catalogue.applicable(game)
        ]
        adversaries = [] if game.obstacle_to_duels else catalogue.adversary_classes(game.name)
        described.append(
            {
                "name": game.name,
                "id": ENV_IDS[game.name],
                "summary": (type(game).__doc__ or "").strip().split("\n")[0],
                "maximise": game.maximise,
                "parameters": to_jsonable(default_parameters(type(game))),
                "sources": list(game.sources),
                "baselines": baselines,
                "references": list(catalogue.references(game.name)),
                "adversaries": list(adversaries),
            }
        )
    return described


def register_problem(
    game: type[Game] | type[TaskSystem],
    env_id: str | None = None,
    baselines: Sequence[type[Policy]] = (),
) -> None:
    """Add a problem of your own, which then works with every function here.

    Args:
        game: The problem's class, a `TaskSystem` or a `Game`. See docs/own-problem.md.
        env_id: Its Gymnasium id. By default, "ratiogym/" and the class's name and "-v0".
        baselines: The classes of the policies that comparisons show, each known by its `name`.

    Raises:
        InputError: If the class is neither, or a built-in problem has its name.
    """
    if not isinstance(game, type):
        raise InputError(f"Give the problem's class, a TaskSystem or a Game, not {shown(game)}.")
    add_problem(game, env_id or f"ratiogym/{game.__name__}-v0")
    catalogue.add_baselines(game.name, baselines)
