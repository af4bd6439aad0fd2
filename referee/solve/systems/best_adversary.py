"""The lower bound's proof: a random walk over requests, and the best response to it.

The walk ignores the algorithm, so by Yao's principle no algorithm has a ratio below the long-run
cost of that response divided by OPT's.
"""

import math
from collections import defaultdict
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import OptimizeResult
from scipy.sparse.csgraph import connected_components

from ....envs.core.costs import Exact
from ....envs.core.task_system import Configuration
from ...budget import Budget
from ...certificate.document import written
from ..linear_program import Program
from ..vertex import exact_values
from .flows import Graph, Weights
from .state_space import Edge, Names, StateSpace

WEIGHT_GRID, VALUE_GRID = 2**40, 2**36

WeightedEdges = dict[int, list[tuple[int, Edge]]]  # By node, with whole weights.


class Entry(NamedTuple):
    """The way from the start to a walk's first node."""

    word: list[int]
    forced: Configuration
    names: Names
    price: Exact  # At least what OPT pays for it.


class Response(NamedTuple):
    """The best algorithm against a walk: its cost for each edge in the long run, and its biases."""

    gain: Fraction
    biases: dict[tuple[int, Configuration], Fraction]  # By node and configuration; none negative.


class Walk:
    """The adversary takes each of a node's edges in proportion to its weight.

    Only the heaviest strongly connected part of the weighted edges is kept. A subclass works out
    the best response.
    """

    def __init__(
        self,
        space: StateSpace,
        graph: Graph,
        weights: Weights,
        budget: Budget,
    ) -> None:
        self.space, self.graph, self.weights = space, graph, weights
        self.edges = _recurring(graph, weights)
        self.first = next(iter(self.edges))
        self._opt, self._opt_biases = self._optimum(budget)
        self._opt_result = self._opt.solve_feasible()

    @property
    def gain(self) -> float:
        """The best response's cost for each edge in the long run, in floating point."""
        raise NotImplementedError

    def response(self, exact_within: Budget | None) -> Response:
        """Without a budget for exact values, they are rounded."""
        raise NotImplementedError

    def entry(self) -> Entry:
        raise NotImplementedError

    def word(self, edge: Edge) -> list[int]:
        return [] if edge.request is None else [edge.request]

    def forced(self, edge: Edge) -> Configuration:
        """The requests to repeat after an edge's own, until the algorithm covers them."""
        return ()

    @property
    def ratio(self) -> float:
        """What the walk forces, in floating point."""
        opt = float(self._opt_result.x[Program.ratio])
        return self.gain / opt if opt > 1e-9 else 0.0

    def _optimum(self, budget: Budget) -> tuple[Program, dict[int, int]]:
        """The least gain g with g + bias >= E[increase + next bias] at every node."""
        program = Program(budget)
        biases = {node: program.variable() for node in self.edges}
        for node, edges in self.edges.items():
            total = sum(weight for weight, _ in edges)
            later = [(biases[edge.target], Fraction(weight, total)) for weight, edge in edges]
            increase = Fraction(sum(weight * edge.increase for weight, edge in edges), total)
            program.at_most.add([(program.ratio, -1), (biases[node], -1), *later], -increase)
        return program, biases

    def strategy(self, exact_within: Budget | None) -> list[dict[str, Any]]:
        """The walk as a certificate has it. Without a budget for exact values, they are rounded."""
        space, unit = self.space, self.space.offline.scale.unit
        response = self.response(exact_within)
        opt = values_of(self._opt, self._opt_result, exact_within)
        numbers = {node: number for number, node in enumerate(self.edges, 1)}

        def row(at: Configuration, bias: Exact, opt_bias: Exact) -> list[Any]:
            # The verifier works out the gains, as the least slack in its inequalities.
            return [list(at), 0, written(bias * unit), 0, written(-opt_bias * unit)]

        def stored(
            weight: int, word: list[int], forced: Configuration, names: Names, target: int
        ) -> list[Any]:
            renaming = None if names == space.identity else list(names)
            return [weight, word, list(forced) or None, renaming, numbers[target]]

        def node_of(position: int, edges: list[Any], values: list[Any]) -> dict[str, Any]:
            optimum = [[list(at), written(x * unit)] for at, x in space.works[position]]
            return {"optimum": optimum, "cases": [{"edges": edges, "values": values}]}

        rows = defaultdict(list)
        for (node, at), bias in response.biases.items():
            rows[node].append(row(at, bias, opt[self._opt_biases[node]]))
        # The way in is taken once, so any biases will do that leave it enough slack.
        entry = self.entry()
        opt_bias = entry.price + opt[self._opt_biases[self.first]] - opt[Program.ratio]
        way_in = stored(1, entry.word, entry.forced, entry.names, self.first)
        nodes = [node_of(0, [way_in], [row(space.start, -response.gain, opt_bias)])]
        for node, edges in self.edges.items():
            listed = []
            for weight, edge in edges:
                word, forced = self.word(edge), self.forced(edge)
                listed.append(stored(weight, word, forced, edge.names, edge.target))
            nodes.append(node_of(self.graph.positions[node], listed, rows[node]))
        return nodes


def standing_still(start: Configuration, offline_start: Configuration) -> list[dict[str, Any]]:
    """The strategy that makes no request. It proves 1, or 0 if OPT has fewer slots."""
    case = {"edges": [[1, [], None, None, 0]], "values": [[list(start), 0, 0, 0, 0]]}
    return [{"optimum": [[list(offline_start), 0]], "cases": [case]}]


def values_of(
    program: Program, result: OptimizeResult, exact_within: Budget | None
) -> list[Fraction]:
    exact = exact_values(program, result, exact_within) if exact_within else None
    return exact or on_the_grid(result.x.tolist())


def on_the_grid(values: list[float]) -> list[Fraction]:
    return [Fraction(round(value * VALUE_GRID), VALUE_GRID) for value in values]


def _recurring(graph: Graph, weights: Weights) -> WeightedEdges:
    """The edges of the heaviest strongly connected part, by node, with whole weights."""
    sources = [node for node, _ in weights]
    targets = [graph.edges[node][index].target for node, index in weights]
    shape = (len(graph.edges),) * 2
    links = sparse.csr_matrix((np.ones(len(weights)), (sources, targets)), shape=shape)
    parts = connected_components(links, connection="strong")[1]
    inside = parts[sources] == parts[targets]
    heaviest = np.bincount(parts[sources], inside * np.array([*weights.values()], float)).argmax()
    edges = defaultdict(list)
    for ((node, index), weight), target in zip(weights.items(), targets, strict=True):
        if parts[node] == parts[target] == heaviest:
            edges[node].append((weight, graph.edges[node][index]))
    return {node: _whole(pairs) for node, pairs in edges.items()}


def _whole(pairs: list[tuple[Exact | float, Edge]]) -> list[tuple[int, Edge]]:
    total = sum(weight for weight, _ in pairs)
    if isinstance(total, float):
        counts = [max(1, round(weight / total * WEIGHT_GRID)) for weight, _ in pairs]
    else:
        common = math.lcm(*(Fraction(weight).denominator for weight, _ in pairs))
        counts = [int(weight * common) for weight, _ in pairs]
    divisor = math.gcd(*counts)
    return [(count // divisor, edge) for count, (_, edge) in zip(counts, pairs, strict=True)]
