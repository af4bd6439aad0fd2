"""The referee counts costs in the game's own unit, so its results cannot depend on the user's."""

import itertools

from ...envs.core.costs import CostScale
from ...envs.core.game import Game
from ...envs.core.protocols import HasCostScale

SAMPLED_CONFIGURATIONS, SAMPLED_REQUESTS = 100, 100


def cost_scale_of(game: Game) -> CostScale:
    """A user's problem gets the unit that measures its first offline moves."""
    if isinstance(game, HasCostScale):
        return game.cost_scale
    if (system := game.task_system) is None:
        return CostScale()
    configurations, costs = [system.start], []
    for at in itertools.islice(configurations, SAMPLED_CONFIGURATIONS):
        for request in range(min(game.alphabet, SAMPLED_REQUESTS)):
            for cost, to in system.moves(at, request):
                costs.append(float(cost))
                if len(configurations) < SAMPLED_CONFIGURATIONS and to not in configurations:
                    configurations.append(to)
    return CostScale.of(costs)
