"""The value of a game: the best ratio that any randomised algorithm can have."""

from dataclasses import replace

from ...envs.core.game import Game
from ...envs.core.stopping import StoppingGame
from ...errors import CannotProve, InputError
from ..budget import Budget
from ..frontier.best import best_under_guarantee
from .pessimal import solve_pessimal
from .solution import Solution
from .stopping.matrix_game import solve_stopping
from .systems import solve_task_system


def solve_game(game: Game, budget: Budget) -> Solution:
    try:
        solution = best_for(game, budget)
    except CannotProve as reason:
        raise InputError(f"This {game.name} game cannot be solved, because {reason}.") from None
    solution.timed_out = budget.timed_out
    return solution


def best_for(game: Game, budget: Budget) -> Solution:
    """The solution, by the method of the game's family. Raises `CannotProve` if there is none."""
    if not isinstance(game, StoppingGame):
        return solve_pessimal(game, budget) or solve_task_system(game, budget)
    solution = solve_stopping(game, budget)
    if game.spec.guarantee is None:
        return solution
    value = solution.upper if game.maximise else solution.lower
    return replace(solution, **best_under_guarantee(game, value, budget).solution_fields())
