"""The adversary's seat in a small task system: a network that sees only the work function.

It has finitely many states (`walk_nodes.py`), so the referee can prove what it forces on every
algorithm. To force much, it must be unpredictable to an algorithm that knows it. So it trains
against an *exploiter* of its own, which is told the walker's state and keeps a table of what each
place is worth there. Both learn from one sampled walk, by temporal differences of ALG less the
present ratio times OPT. The exploiter learns far faster, or the two would chase each other.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from ....compiler import kernel
from ....envs.core.game import Game
from ....errors import CannotProve
from ...modules import Arrays
from ...network import WORK_FUNCTION, Architecture, Network
from ...walk_nodes import WalkNodes
from ..schedule import geometric
from .trainee import Trainee

HIDDEN, LEARNING_RATE, EXPLOITER_RATE = 64, 3e-3, 0.005
REQUESTS_PER_UPDATE = 20_000
# The first and last temperatures, in typical rises of OPT.
TEMPERATURE, EXPLOITER_TEMPERATURE = (0.05, 0.003), (0.2, 0.02)
# Repeating a free request never hurts, so without a price on time a walk would do little else.
TIME_PRICE = 0.5  # For each request, as a share of the temperature.
MAX_MEMORY, FEW_NODES = 3, 200  # It remembers more than one request only if its nodes stay so few.
FORGETTING = 0.9  # What the running totals keep of themselves at each update.


class Tables(NamedTuple):
    """The game, with costs in typical rises of OPT."""

    targets: np.ndarray  # By node and request.
    rises: np.ndarray
    ends: np.ndarray  # By place, request and move.
    costs: np.ndarray  # Alike. Rows are padded with an infinite cost.


class Tally(NamedTuple):
    """What one stretch of the walk adds up."""

    gains: np.ndarray  # By node and request: the temporal differences.
    visits: np.ndarray  # By node.
    totals: np.ndarray  # ALG, OPT and the requests.


def nodes_for(game: Game) -> WalkNodes | None:
    """The walker's nodes, or None if the game is too large for one."""
    nodes = None
    for memory in range(1, MAX_MEMORY + 1):
        try:
            longer = WalkNodes(game, memory)
        except CannotProve:
            break
        if nodes and len(longer.targets) > FEW_NODES:
            break
        nodes = longer
    return nodes


class Walker:
    def __init__(self, nodes: WalkNodes, seed: int) -> None:
        self.nodes, self._tables, self._rng = nodes, _tables_of(nodes), np.random.default_rng(seed)
        count, requests = nodes.targets.shape
        shape = Architecture(nodes.observations.shape[1], 0, requests, HIDDEN, 0)
        initial = Network(shape, shape.random_weights(seed), sees=WORK_FUNCTION)
        self.trainee = Trainee(initial, LEARNING_RATE)
        self._values = np.zeros((count, len(nodes.places)))  # The exploiter's.
        self._position = np.zeros(2, np.int64)  # The node, and the exploiter's place.
        self._totals = np.array([1.0, 1.0, 0.0])

    def update(self, progress: float) -> None:
        observations, temperature = self.nodes.observations, geometric(TEMPERATURE, progress)
        price, (alg, opt, requests) = TIME_PRICE * temperature, self._totals
        tally = Tally(np.zeros(self._tables.rises.shape), np.zeros(len(observations)), np.zeros(3))
        _walk(
            self._tables,
            softmax(self.trainee.scores(observations), axis=1).cumsum(axis=1, dtype=float),
            self._values,
            self._position,
            ((alg - price * requests) / opt, price, geometric(EXPLOITER_TEMPERATURE, progress)),
            self._rng.random((REQUESTS_PER_UPDATE, 2)),
            np.empty(max(self._tables.ends.shape)),
            tally,
        )
        if tally.totals[1]:
            self._totals = FORGETTING * self._totals + tally.totals
        else:  # The walk may be caught where nothing costs OPT anything.
            self._position[:] = 0
        met = tally.visits > 0
        self.trainee.follow(
            observations[met], tally.gains[met], tally.visits[met], temperature, progress
        )

    def state(self) -> Arrays:
        own = {"walk.values": self._values.copy(), "walk.totals": self._totals.copy()}
        return self.trainee.state() | own

    def restore(self, state: Arrays) -> None:
        self.trainee.restore(state)
        self._values[:], self._totals[:] = state["walk.values"], state["walk.totals"]


def _tables_of(nodes: WalkNodes) -> Tables:
    numbers, requests = {at: j for j, at in enumerate(nodes.places)}, range(nodes.rises.shape[1])
    moves = {(j, r): nodes.problem.moves(at, r) for at, j in numbers.items() for r in requests}
    shape = (len(numbers), len(requests), max(map(len, moves.values())))
    ends, costs = np.zeros(shape, np.int64), np.full(shape, np.inf)
    for way, own in moves.items():
        ends[way][: len(own)], costs[way][: len(own)] = [numbers[to] for to in own], [*own.values()]
    unit = nodes.rises[nodes.rises > 0].mean() if nodes.rises.any() else 1.0
    return Tables(nodes.targets, nodes.rises / unit, ends, costs / unit)


@kernel
def _walk(
    tables: Tables,
    cumulative: np.ndarray,
    values: np.ndarray,
    position: np.ndarray,
    prices: tuple[float, float, float],
    uniform: np.ndarray,
    scratch: np.ndarray,
    tally: Tally,
) -> None:
    """Play a request for each row of `uniform`. The exploiter learns for all places at once.

    `prices` are that of OPT, that of a request, and the exploiter's temperature.
    """
    (ratio, time_price, temperature), node, place = prices, position[0], position[1]
    for chances in uniform:
        request = 0
        while request < cumulative.shape[1] - 1 and cumulative[node, request] <= chances[0]:
            request += 1
        target, rise = tables.targets[node, request], tables.rises[node, request]
        ends, costs, later = tables.ends[:, request], tables.costs[:, request], values[target]

        best, total = np.inf, 0.0
        for move in range(ends.shape[1]):
            best = min(best, costs[place, move] + later[ends[place, move]])
        for move in range(ends.shape[1]):
            total += np.exp((best - costs[place, move] - later[ends[place, move]]) / temperature)
            scratch[move] = total
        chosen = 0
        while scratch[chosen] <= chances[1] * total and scratch[chosen] < total:
            chosen += 1
        after, charge = ends[place, chosen], ratio * rise + time_price
        tally.gains[node, request] += best - charge - values[node, place]
        tally.visits[node] += 1
        tally.totals[0] += best - later[after]  # Its cost, had it not been exploring.
        tally.totals[1] += rise
        tally.totals[2] += 1

        for at in range(len(ends)):
            scratch[at] = np.inf
            for move in range(ends.shape[1]):
                scratch[at] = min(scratch[at], costs[at, move] + later[ends[at, move]])
        for at in range(len(ends)):
            values[node, at] += EXPLOITER_RATE * (scratch[at] - charge - values[node, at])
        node, place = target, after
    position[0], position[1] = node, place
