"""The best algorithm found: in whole numbers with its potentials, and as a policy."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ....envs.core.costs import Exact
from ....envs.core.game import Configuration, Info
from ....envs.core.protocols import HasSlots
from ....envs.core.rules import FREE
from ....errors import CannotProve
from ....policies.lottery import Lottery
from ....policies.policy import Rule, Theorem
from ....policies.validation import is_built_in
from ...budget import Budget
from ...rounding import outwards
from ..vertex import exact_values
from .flows import EdgeIndex, Flows, Graph
from .growth import merged
from .state_space import StateSpace, inverse, renamed

MAX_SWEEPS = 1000
MOVE_WORK, SWEEP_WORK = 3, 0.15  # Microseconds.

Counts = dict[Configuration, int]
Memory = tuple[int, tuple[int, ...], Configuration]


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


def rounded_plan(space: StateSpace, flows: Flows, total: int, budget: Budget) -> Plan:
    """Rounding costs a little, so the ratio is raised until there are potentials for it."""

    def ratios() -> Iterator[Fraction]:
        least, extra = math.ceil(flows.ratio * total), 1
        while extra < total:
            yield Fraction(least + extra, total)
            extra *= 2

    plan = _plan(space, flows, flows.result.x.tolist(), total, ratios(), budget)
    if plan is None:
        raise CannotProve("the linear solver failed: its algorithm has no potentials")
    return plan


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
    moves, costs = {}, np.zeros((len(old), len(space.points)), object)
    for node, edges in enumerate(graph.edges):
        for request, edge in enumerate(edges):
            if arcs := flows.moves.get((old[node], request)):
                wanted = [(i, j, round(values[flow] * total)) for (i, j, _), flow in arcs]
                back = inverse(edge.names)
                moves[node, request] = found = defaultdict(dict)
                for (i, j), count in _matched(wanted, counts[node], counts[edge.target]).items():
                    at, to = places[node][i], places[edge.target][j]
                    found[at][to] = count
                    costs[node, request] += count * space.distance(at, renamed(to, back))
                budget.charge(MOVE_WORK * len(arcs))
    increases = np.array([[edge.increase * total for edge in row] for row in graph.edges], object)
    targets = np.array([[edge.target for edge in row] for row in graph.edges])
    offline_start = space.works[0][0][0]
    least = 1 if len(offline_start) >= min(len(space.start), len(space.points)) else 0
    for ratio in ratios:
        ratio = max(ratio, Fraction(least))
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


class FlowPolicy(Rule):
    """Follows the plan with a virtual configuration, and moves towards it only when it must.

    Memory: the plan's node, what the plan calls each request, and that configuration.
    """

    name = "solved"
    randomised = symmetric = True

    def __init__(self, space: StateSpace, plan: Plan) -> None:
        super().__init__(space.game)
        self.space, self.plan = space, plan

    def theorem(self) -> Theorem:
        constant = self.plan.potentials[0] * self.space.offline.scale.unit
        return Theorem(outwards(self.plan.ratio, 1), outwards(constant, 1), "oblivious", "solve")

    def first_memory(self) -> Memory:
        return 0, tuple(self.space.points), self.space.start

    def _moves(self, memory: Memory, info: Info) -> list[tuple[int, Configuration, Fraction]]:
        """Each virtual move, with the real action that keeps closest to it and its weight."""
        node, called, virtual = memory
        request, share = called[info["request"]], self.plan.shares[node][virtual]
        flows = [
            (to, Fraction(n, share)) for to, n in self.plan.flows(node, request, virtual).items()
        ]
        if info["forced"] != FREE:
            return [(info["forced"], to, weight) for to, weight in flows]
        slots = [called[entry] for entry in slots_of(self.game, info) or ()]
        real, distance = tuple(sorted(slots)), self.space.distance
        after = [tuple(sorted([*slots[:j], request, *slots[j + 1 :]])) for j in range(len(slots))]
        back = inverse(self.plan.graph.edges[node][request].names)

        def action(to: Configuration) -> int:
            detours = [(distance(real, at) + distance(at, renamed(to, back)), at) for at in after]
            return detours.index(min(detours))

        return [(action(to), to, weight) for to, weight in flows]

    def choose(self, memory: Memory, obs: Any, info: Info) -> Lottery:
        actions, _, weights = zip(*self._moves(memory, info), strict=True)
        shares = dict.fromkeys(actions, Fraction(0))
        for action, weight in zip(actions, weights, strict=True):
            shares[action] += weight
        return Lottery(list(shares), list(shares.values()))

    def remember(self, memory: Memory, action: int, obs: Any, info: Info) -> Lottery:
        node, called, _ = memory
        edge = self.plan.graph.edges[node][called[info["request"]]]
        called = tuple(edge.names[name] for name in called)
        moves = [move for move in self._moves(memory, info) if move[0] == action]
        return Lottery([(edge.target, called, to) for _, to, _ in moves], [m[2] for m in moves])

    def renamed(self, memory: Memory, names: Sequence[int]) -> Memory:
        node, called, virtual = memory
        return node, tuple(name for _, name in sorted(zip(names, called, strict=True))), virtual


def slots_of(game: Any, info: Info) -> list[int] | None:
    """The algorithm's configuration, if it moves as OPT does, even with more slots than OPT."""
    if is_built_in(type(game)) and "paging" in game.name and not game.predictor:
        return info["cache"]
    return game.slots(info) if isinstance(game, HasSlots) else None
