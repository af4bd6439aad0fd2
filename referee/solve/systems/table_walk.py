"""A random walk over requests in a table, and the best response to it, by value iteration."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ....compiler import compiled
from ....envs.core.costs import Exact
from ....envs.core.task_system import Configuration
from ...budget import Budget
from ..vertex import solved_in_fractions
from .best_adversary import Entry, Response, Walk, WeightedEdges, on_the_grid
from .flows import Graph, Weights
from .state_space import Edge, inverse
from .table_space import TableSpace

SETTLED, TIGHT = 1e-13, 1e-9  # As shares of the dearest move.
MAX_SWEEPS, SWEEPS_AT_ONCE = 20_000, 100
ENTRY_WORK, EDGE_WORK = 0.001, 10  # Microseconds.


class Arrays(NamedTuple):
    """A walk's edges, end to end. Nodes are numbered from 0 here."""

    source: np.ndarray
    target: np.ndarray
    probability: np.ndarray
    to: np.ndarray  # By edge, configuration and move.
    cost: np.ndarray
    possible: np.ndarray  # By node and configuration.


class TableWalk(Walk):
    """Every configuration has a bias at every node, since an algorithm can be forced into none.

    Attributes:
        biases: For each node, what each configuration costs the best response beyond its gain.
    """

    space: TableSpace

    def __init__(
        self,
        space: TableSpace,
        graph: Graph,
        weights: Weights,
        budget: Budget,
    ) -> None:
        super().__init__(space, graph, weights, budget)
        arrays, dearest = arrays_of(space, graph, self.edges), space.table.dearest
        biases, self._gain = np.zeros(arrays.possible.shape), 0.0
        work = ENTRY_WORK * SWEEPS_AT_ONCE * arrays.cost.size
        budget.charge(EDGE_WORK * len(arrays.source))
        for _ in range(MAX_SWEEPS // SWEEPS_AT_ONCE):
            budget.spend("nodes of the adversary", len(biases), microseconds=work)
            self._gain, most = _iterate(arrays, biases, SWEEPS_AT_ONCE)
            if most - self._gain <= SETTLED * dearest:
                break
        self.biases = dict(zip(self.edges, biases, strict=True))

    @property
    def gain(self) -> float:
        return self._gain

    def word(self, edge: Edge) -> list[int]:
        return self.space.word(self.graph.step(edge))

    def _places(self, node: int) -> list[Configuration]:
        return self.space.places(self.graph.positions[node], False)

    def entry(self) -> Entry:
        """A shortest word to the first node's work function."""
        space, goal = self.space, self.graph.positions[self.first]
        ways = {0: Entry([], (), space.identity, 0)}
        waiting = [0]
        for position in waiting:
            word, _, called, price = ways[position]
            for step in space.steps[position]:
                if step.target not in ways:
                    assert step.request is not None
                    request = inverse(called)[step.request]
                    names = tuple(step.names[name] for name in called)
                    ways[step.target] = Entry([*word, request], (), names, price + step.increase)
                    waiting.append(step.target)
        return ways[goal]

    def response(self, exact_within: Budget | None) -> Response:
        states = [(node, at) for node in self.edges for at in self._places(node)]
        guess = [self._gain, *(self.biases[node][at] for node, (at,) in states)]
        exact = self._in_fractions(states, guess, exact_within) if exact_within else None
        gain, *biases = exact or on_the_grid(guess)
        return Response(gain, dict(zip(states, biases, strict=False)))

    def _in_fractions(
        self, states: list[tuple[int, Configuration]], guess: list[float], budget: Budget
    ) -> list[Fraction] | None:
        """The gain and the biases with which all the moves that seem best are exactly that.

        Unknown 0 is the gain, and each state's bias follows. Last come the least costs: one for
        each state and edge, including the next bias.
        """
        unknown_of = {state: j for j, state in enumerate(states, 1)}
        guess, equations = list(guess), []
        for node, at in states:
            balance: list[tuple[int, Exact]] = [(0, 1), (unknown_of[node, at], 1)]
            total = sum(weight for weight, _ in self.edges[node])
            for weight, edge in self.edges[node]:
                moves = [
                    (cost, unknown_of[edge.target, self.space.renamed(to, edge.names)])
                    for to, cost in self.space.responses(at, self.graph.step(edge)).items()
                ]
                least = len(guess)
                guess.append(min(cost + guess[later] for cost, later in moves))
                balance.append((least, -Fraction(weight, total)))
                for cost, later in moves:
                    if cost + guess[later] <= guess[least] + TIGHT * self.space.table.dearest:
                        equations.append(([(later, 1), (least, -1)], cost))
            equations.append((balance, 0))
            budget.spend("equations", len(equations), 1000, EDGE_WORK * len(self.edges[node]))
        terms = [(row, j, x) for row, (sums, _) in enumerate(equations) for j, x in sums]
        constants = {row: constant for row, (_, constant) in enumerate(equations)}
        return solved_in_fractions(terms, constants, np.array(guess), budget)


def arrays_of(space: TableSpace, graph: Graph, edges_by_node: WeightedEdges) -> Arrays:
    number = {node: j for j, node in enumerate(edges_by_node)}
    possible = np.zeros((len(number), len(space.table.labels)), bool)
    rows, moves = [], []
    for node, edges in edges_by_node.items():
        possible[number[node], [at for (at,) in space.places(graph.positions[node], False)]] = True
        total = sum(weight for weight, _ in edges)
        for weight, edge in edges:
            rows.append((number[node], number[edge.target], weight / total))
            moves.append(space.moves_of(graph.step(edge)))
    shape = len(moves), possible.shape[1], max(each.to.shape[1] for each in moves)
    to, cost = np.zeros(shape, int), np.full(shape, np.inf)
    for edge, each in enumerate(moves):
        to[edge, :, : each.to.shape[1]], cost[edge, :, : each.to.shape[1]] = each
    source, target, probability = map(np.array, zip(*rows, strict=True))
    return Arrays(source, target, probability, to, cost, possible)


@compiled
def _iterate(walk: Arrays, biases: np.ndarray, sweeps: int) -> tuple[float, float]:
    """Relative value iteration on `biases`, in place. Returns bounds on the best response's gain.

    Each sweep goes only half the way, so that a periodic walk settles too.
    """
    count, least, most = biases.shape[1], 0.0, 0.0
    for _ in range(sweeps):
        later = np.zeros_like(biases)
        for edge in range(len(walk.source)):
            node, ahead = walk.source[edge], biases[walk.target[edge]]
            for at in range(count):
                if not walk.possible[node, at]:
                    continue
                best = np.inf
                for move in range(walk.to.shape[2]):
                    best = min(best, walk.cost[edge, at, move] + ahead[walk.to[edge, at, move]])
                later[node, at] += walk.probability[edge] * best
        least, most, lowest = np.inf, -np.inf, np.inf
        for node in range(len(biases)):
            for at in range(count):
                if walk.possible[node, at]:
                    rise = later[node, at] - biases[node, at]
                    least, most = min(least, rise), max(most, rise)
                    biases[node, at] += rise / 2
                    lowest = min(lowest, biases[node, at])
        biases -= lowest
    return least, most
