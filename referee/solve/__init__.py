"""The value of a game: the best ratio that any randomised algorithm can have.

`replies/` has the best algorithm against one given adversary.
"""

from dataclasses import replace

from ...envs.core.game import Game
from ...envs.core.protocols import ServesInSteps
from ...envs.core.stopping import StoppingGame
from ...errors import CannotProve, InputError
from ...policies.adversary import Adversary
from ...policies.wrappers.whole_moves import InSteps, judged_game
from ..budget import Budget
from ..frontier.best import best_under_guarantee
from .horizon import solve_within_horizon
from .pessimal import solve_pessimal
from .replies import best_reply
from .reply import Reply
from .solution import Solution
from .stopping.matrix_game import solve_stopping
from .systems import solve_task_system


def solve_game(game: Game, budget: Budget, horizon: int | None = None) -> Solution:
    try:
        solution = best_for(game, budget, horizon)
    except CannotProve as reason:
        raise InputError(f"This {game.name} game cannot be solved, because {reason}.") from None
    solution.timed_out = budget.timed_out
    return solution


def best_for(game: Game, budget: Budget, horizon: int | None = None) -> Solution:
    """The solution, by the method of the game's family. Raises `CannotProve` if there is none."""
    if isinstance(game, ServesInSteps):
        solution = best_for(game.whole_moves(), budget, horizon)
        return replace(solution, policy=InSteps(game, solution.policy))
    if not isinstance(game, StoppingGame):
        if horizon:
            return solve_within_horizon(game, horizon, budget)
        return solve_pessimal(game, budget) or solve_task_system(game, budget)
    solution = solve_stopping(game, horizon, budget)
    if game.spec.guarantee is None:
        return solution
    value = solution.upper if game.maximise else solution.lower
    return replace(solution, **best_under_guarantee(game, value, budget).solution_fields())


def judge_adversary(
    game: Game, adversary: Adversary | None, horizon: int | None, budget: Budget
) -> Reply:
    """The best reply to an adversary, or with None to the game's own request source."""
    try:
        reply = best_reply(judged_game(game), adversary, horizon, budget)
    except CannotProve as reason:
        name = adversary.name if adversary else "the request source"
        raise InputError(f"Nothing is proved about {name}, because {reason}.") from None
    if reply.policy and isinstance(game, ServesInSteps):
        reply.policy = InSteps(game, reply.policy)
    reply.timed_out = budget.timed_out
    return reply
