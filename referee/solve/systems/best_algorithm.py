"""The best algorithm found, in whole numbers and with its potentials."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ....envs.core.costs import Exact
from ....envs.core.task_system import Configuration
from ...budget import Budget
from ..vertex import exact_values
from .flows import EdgeIndex, Flows, Graph
from .growth import merged
from .state_space import StateSpace, inverse

MAX_SWEEPS = 1000
MOVE_WORK, SWEEP_WORK = 3, 0.15  # Microseconds.

Counts = dict[Configuration, int]


@dataclass
class Plan:
    """Probabilities are counts out of `total`. Configurations have their own node's names."""

    graph: Graph
    total: int
    shares: list[Counts]
    moves: dict[EdgeIndex, dict[Configuration, Counts]]  # Idle requests move nothing.
    ratio: Fraction
    potentials: list[Fraction]

    def flows(self, node: int, request: int, at: Configuration) -> Counts:
        moves = self.moves.get((node, request))
        return moves[at] if moves else {at: self.shares[node][at]}


def exact_plan(space: StateSpace, flows: Flows, budget: Budget) -> Plan | None:
    values = exact_values(flows.program, flows.result, budget)
    if values is None or min(values) < 0:
        return None
    potentials = {flows.program.ratio, *flows.potentials}
    total = math.lcm(*{x.denominator for j, x in enumerate(values) if j not in potentials})
    return _plan(space, flows, values, total, [values[flows.program.ratio]], budget)


def rounded_plan(space: StateSpace, flows: Flows, total: int, budget: Budget) -> Plan | None:
    """Rounding costs a little, so the ratio is raised until there are potentials for it."""

    def ratios() -> Iterator[Fraction]:
        least, extra = math.ceil(flows.ratio * total), 1
        while extra < total:
            yield Fraction(least + extra, total)
            extra *= 2

    return _plan(space, flows, flows.result.x.tolist(), total, ratios(), budget)


def _plan(
    space: StateSpace,
    flows: Flows,
    values: Sequence[Fraction | float],
    total: int,
    ratios: Sequence[Fraction] | Iterator[Fraction],
    budget: Budget,
) -> Plan | None:
    graph, old = merged(flows, keep=set())
    places = [space.places(position, flows.form.supported) for position in graph.positions]
    counts = [_apportioned([values[j] for j in flows.shares[node]], total) for node in old]
    moves, costs = {}, np.zeros((len(old), len(space.requests)), object)
    for node, edges in enumerate(graph.edges):
        for request, edge in enumerate(edges):
            if arcs := flows.moves.get((old[node], request)):
                wanted = [(i, j, round(values[flow] * total)) for (i, j, _), flow in arcs]
                if jumps := flows.jumps.get((old[node], request)):
                    jumped = {(i, j): round(values[flow] * total) for (i, j, _), flow in jumps}
                    wanted = _through_jumps(wanted, jumped)
                back = inverse(edge.names)
                moves[node, request] = found = defaultdict(dict)
                for (i, j), count in _matched(wanted, counts[node], counts[edge.target]).items():
                    at, to = places[node][i], places[edge.target][j]
                    found[at][to] = count
                    cost = space.cost(at, request, space.renamed(to, back))
                    if cost is None:  # Rounding has left over a share that has no way to go.
                        return None
                    costs[node, request] += count * cost
                budget.charge(MOVE_WORK * len(arcs))
    increases = np.array([[edge.increase * total for edge in row] for row in graph.edges], object)
    targets = np.array([[edge.target for edge in row] for row in graph.edges])
    for ratio in ratios:
        ratio = max(ratio, Fraction(space.least_ratio))
        excess = costs * ratio.denominator - increases * ratio.numerator
        if (potentials := least_potentials(excess, targets, budget)) is not None:
            shares = [
                {at: count for at, count in zip(*pair, strict=True) if count}
                for pair in zip(places, counts, strict=True)
            ]
            scaled = [Fraction(each, total * ratio.denominator) for each in potentials]
            return Plan(graph, total, shares, moves, ratio, scaled)
    return None


def least_potentials(excess: np.ndarray, targets: np.ndarray, budget: Budget) -> list[Exact] | None:
    """The most excess on any path from each node, by Bellman-Ford. None if a cycle has some."""
    potentials = np.zeros(len(excess), object)
    for _ in range(min(len(excess) + 1, MAX_SWEEPS)):
        budget.charge(SWEEP_WORK * excess.size)
        needed = np.maximum((excess + potentials[targets]).max(axis=1), potentials)
        if (needed == potentials).all():
            return potentials.tolist()
        potentials = needed
    return None


def _apportioned(shares: list[Fraction | float], total: int) -> list[int]:
    counts = [max(0, round(share * total)) for share in shares]
    counts[counts.index(max(counts))] += total - sum(counts)
    return counts


def _through_jumps(
    moves: list[tuple[int, int, int]], jumps: dict[tuple[int, int], int]
) -> list[tuple[int, int, int]]:
    """The count from each first place to each last one, given those of the moves and the jumps."""
    origins: dict[int, Counter[int]] = defaultdict(Counter)  # Of what stands in each place.
    for i, j, count in moves:
        origins[j][i] += count
    waiting = {pair: count for pair, count in jumps.items() if count > 0}
    while ready := [(at, to) for at, to in waiting if origins[at].total() > 0]:
        for at, to in ready:
            for origin, count in origins[at].items():
                moved = min(count, waiting[at, to])
                origins[at][origin] -= moved
                origins[to][origin] += moved
                waiting[at, to] -= moved
        waiting = {pair: count for pair, count in waiting.items() if count > 0}
    return [(i, j, count) for j, standing in origins.items() for i, count in standing.items()]


def _matched(
    wanted: list[tuple[int, int, int]], before: list[int], after: list[int]
) -> dict[tuple[int, int], int]:
    """Flows that turn one list of counts into the other, as near as may be to those wanted."""
    supply, demand, flows = list(before), list(after), defaultdict(int)

    def send(i: int, j: int, most: int) -> None:
        if (count := min(most, supply[i], demand[j])) > 0:
            flows[i, j] += count
            supply[i] -= count
            demand[j] -= count

    for i, j, count in wanted:
        send(i, j, count)
    for i, j in list(flows):  # What rounding left over takes the same ways, if it can.
        send(i, j, supply[i])
    for i in range(len(supply)):
        for j in range(len(demand) if supply[i] else 0):
            send(i, j, supply[i])
    return flows
