"""A policy's machine as a certificate stores it: each state with its configuration.

It has no costs. The verifier works them out from the configurations, by its own rules.
"""

from typing import Any

from ...envs.core.game import Game
from ...envs.core.stopping import StoppingGame
from ..model.automaton import Automaton, Distribution
from ..model.state_graph import STOPPED

# The verifier's configurations in the stopping problems.
NOT_BEGUN, GOING_ON, BOUGHT = [0], [1], [2]
LOOKING, HOLDING_THE_BEST, LOST = [0], [1], [2]


def stored_machine(machine: Automaton, game: Game) -> dict[str, Any]:
    if isinstance(game, StoppingGame) and game.endless:
        configurations, moves, start = _renting(machine)
    elif isinstance(game, StoppingGame):
        configurations, moves, start = _hiring(machine)
    else:
        assert machine.configurations is not None
        configurations = [list(each) for each in machine.configurations]
        moves, start = _moves(machine, [STOPPED] * machine.symbols), _pairs(machine.start)
    return {
        "total": machine.total,
        "by_recency": machine.names is not None,
        "start": start,
        "configurations": configurations,
        "moves": moves,
    }


def _pairs(distribution: Distribution, stopped: int = STOPPED) -> list[list[int]]:
    return [[stopped if state == STOPPED else state, weight] for state, weight in distribution]


def _moves(machine: Automaton, stopped: list[int]) -> list[Any]:
    """`stopped` has, for each symbol, the state that stands for stopping on it."""
    return [
        None if state in machine.frontier else list(map(_pairs, row, stopped))
        for state, row in enumerate(machine.moves)
    ]


def _renting(machine: Automaton) -> tuple[list, list, list]:
    """Adds a state for having stopped, and a copy of each first state, since its price differs."""
    bought = len(machine.moves)
    moves = [*_moves(machine, [bought]), [[[bought, machine.total]]]]
    start = [[len(moves) + j, weight] for j, (_, weight) in enumerate(machine.start)]
    moves += [moves[state] for state, _ in machine.start]
    return [GOING_ON] * bought + [BOUGHT] + [NOT_BEGUN] * len(start), moves, start


def _hiring(machine: Automaton) -> tuple[list, list, list]:
    """Adds a state for holding the best so far, and one for having lost. Symbol 1 is a record."""
    holding, lost = len(machine.moves), len(machine.moves) + 1
    keeps, loses = [[holding, machine.total]], [[lost, machine.total]]
    moves = [*_moves(machine, [lost, holding]), [keeps, loses], [loses, loses]]
    return [LOOKING] * holding + [HOLDING_THE_BEST, LOST], moves, _pairs(machine.start)
