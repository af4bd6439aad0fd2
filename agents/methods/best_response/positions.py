"""Every position that the network can reach, counting once those that differ only in slot order.

The network scores each slot with the same weights, so it plays all of those alike.
"""

from ....envs.core.protocols import HasInterchangeableSlots
from ....errors import BudgetExceeded, CannotProve
from ....referee.model.state_graph import StateGraph, packed

POSITIONS_PER_BATCH = 64


def explore_positions(graph: StateGraph, most_branches: int) -> list[int]:
    """Explore the first position of each kind. Returns each position's kind, in that order."""
    game, branches = graph.game, len(graph.symbols) * graph.actions
    if not game.finite:
        raise CannotProve("the observation takes infinitely many values")
    kinds: list[int] = []
    numbers: dict[bytes, int] = {}
    waiting: list[int] = []
    while len(kinds) < len(graph) or waiting:
        if new := range(len(kinds), len(graph)):
            state = graph.restored(new).state
            if isinstance(game, HasInterchangeableSlots):
                game.sort_slots(state)
            for position, row in zip(new, packed(state), strict=True):
                if (key := row.tobytes()) not in numbers:
                    numbers[key] = len(numbers)
                    waiting.append(position)
                kinds.append(numbers[key])
        if len(numbers) * branches > most_branches:
            raise BudgetExceeded(f"the game has over {len(numbers):,} positions")
        graph.explore(waiting[:POSITIONS_PER_BATCH])
        del waiting[:POSITIONS_PER_BATCH]
    return kinds
