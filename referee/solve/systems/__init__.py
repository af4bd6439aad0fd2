"""The value of a task system. Its bounds are what the verifier finds for the search's evidence."""

from ....envs.core.game import Game
from ....envs.core.task_system import CoveringSystem
from ....envs.tabled.table import Table
from ....errors import CannotProve
from ...budget import Budget
from ...certificate.document import blank, is_known_by_name, table_keys
from ..solution import Solution
from .covering_search import CoveringSearch
from .covering_space import CoveringSpace
from .machine import machine_and_proof
from .own_games import TranslatedPolicy, table_of
from .policy import FlowPolicy
from .table_search import TableSearch
from .table_space import TableSpace


def solve_task_system(game: Game, budget: Budget) -> Solution:
    system, translation = game.task_system, None
    if game.unprovable:
        raise CannotProve(game.unprovable)
    if game.maximise or game.horizon:
        raise CannotProve("no method here fits it: the aim must be a low cost in the long run")
    if system is None:
        raise CannotProve(
            "it describes no moves; define offline_moves, or write it as a TaskSystem"
        )
    if isinstance(system, CoveringSystem) and is_known_by_name(game):
        search = CoveringSearch(CoveringSpace(game, system, budget.share(0.3)), budget)
    else:
        if not isinstance(system, Table):
            system, translation = table_of(game, system, budget.share(0.2))
        search = TableSearch(TableSpace(game, system, budget.share(0.3)), budget)
    search.run()

    space, plan, strategy = search.space, search.plan(budget), search.strategy(budget)
    document = blank(game, "game", "oblivious", None) | machine_and_proof(space, plan, budget)
    document["strategy"] = strategy
    policy = FlowPolicy(space, plan)
    if isinstance(space, TableSpace):
        document["symmetries"] = [[list(names), each] for names, each in space.images.items()]
        if translation:
            document |= table_keys(game, space.table)
            policy = TranslatedPolicy(policy, space.table, translation)
    return Solution.of(
        game,
        document,
        deterministic=search.deterministic and float(search.deterministic.ratio),
        method=f"linear programs, for an algorithm with {len(plan.shares):,} states of memory and "
        f"an adversary with {len(strategy):,}",
        policy=policy,
    )
