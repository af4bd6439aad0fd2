"""The linear program for the best algorithm whose memory is a node of a given graph.

Each node has a distribution over configurations and a potential. Along an edge the probability
flows to the next node's distribution, at a cost of at most c times OPT's increase plus the fall in
potential. If every node has every request, c is an upper bound on the game's value. If the graph
is a forest whose branches end in resets, memory is perfect and c is a lower bound. Either way, the
dual solution says how often the adversary takes each edge.

Where the algorithm cannot be forced into one configuration, a reset does not move it. Each root of
the forest then has a *shape*: a guess at what each configuration will cost the algorithm from
there. A branch that ends at the root is credited with the shape's mean there, and the root's tree
must earn its own mean back. Any shapes give a lower bound, and better guesses a better one.
"""

import functools
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from scipy.optimize import OptimizeResult

from ....envs.core.costs import Exact
from ....envs.core.task_system import Configuration
from ...budget import Budget
from ..linear_program import Program, Terms
from .state_space import Edge, StateSpace, inverse

NEGLIGIBLE = 1e-11  # An edge with less weight is not taken.
ARC_WORK = 5  # Microseconds.

Arc = tuple[int, int, Exact]  # A move from one node's i-th place to the next's j-th, and its cost.
ArcVariables = list[tuple[Arc, int]]
EdgeIndex = tuple[int, int]  # A node, and which of its edges.
Weights = Mapping[EdgeIndex, Exact | float]  # How often the adversary takes each edge.
Balance = tuple[tuple[int, ...], tuple[int, ...]]  # Two lists of variables with the same sum.
Shape = dict[Configuration, float | Fraction]


class Form(NamedTuple):
    """A restriction that makes the program smaller, or its solution simpler."""

    lazy: bool  # It moves only when it must.
    supported: bool  # It keeps to the configurations that the work function lists.
    # With `lazy`: it may then take any of the space's `jumps` in turn, which restricts nothing.
    jumping: bool = False
    tied: bool = False  # It treats interchangeable pages alike, which keeps the fractions short.


@dataclass
class Graph:
    """Several nodes may share a position, and so remember more than it."""

    positions: list[int]
    edges: list[list[Edge]]  # Their targets are nodes.
    is_forest: bool = False
    shapes: dict[int, Shape] = field(default_factory=dict)  # By root.

    def add(self, position: int, edges: Sequence[Edge]) -> int:
        self.positions.append(position)
        self.edges.append(list(edges))
        return len(self.edges) - 1

    def step(self, edge: Edge) -> Edge:
        """One of the edges, with the position of its target in place of the node."""
        return edge._replace(target=self.positions[edge.target])


@dataclass
class Flows:
    """A solved program, and where each of its parts is."""

    graph: Graph
    form: Form
    program: Program
    result: OptimizeResult
    shares: list[list[int]]  # For each node and place, a variable.
    potentials: list[int]
    moves: dict[EdgeIndex, ArcVariables]  # In the order of the inequalities.
    jumps: dict[EdgeIndex, ArcVariables]  # Between the next node's places, after the moves.

    @property
    def ratio(self) -> float:
        return float(self.result.x[Program.ratio])

    @property
    def weights(self) -> dict[EdgeIndex, float]:
        """The edges that the adversary takes. The weights add up to 1."""
        duals = -self.result.ineqlin.marginals
        total = duals.sum()
        pairs = zip(self.moves, duals.tolist(), strict=True)
        return {edge: dual / total for edge, dual in pairs if dual > NEGLIGIBLE * total > 0}


def best_flows(space: StateSpace, graph: Graph, form: Form, budget: Budget) -> Flows | None:
    """The best algorithm of this form on the graph, or None if there is none."""
    builder = _Builder(space, graph, form, budget)
    for node, position in enumerate(graph.positions):
        builder.add_node(node)
        for index, edge in enumerate(graph.edges[node]):
            if not space.is_idle(position, edge.request):
                builder.add_edge(node, index)
    return builder.solved()


class _Builder:
    """Writes the program: an inequality for each edge, and equations that conserve probability."""

    def __init__(self, space: StateSpace, graph: Graph, form: Form, budget: Budget) -> None:
        self.space, self.graph, self.form = space, graph, form
        self.program = Program(budget, 0 if form.tied or graph.is_forest else space.tangle)
        self.variables: dict[Hashable, int] = defaultdict(self.program.variable)
        self.kinds = functools.cache(functools.partial(_kinds, space, form))
        self.arcs = functools.cache(functools.partial(_arcs, space, form, budget))
        self.shares = [
            [self.variables[node, kind] for kind in self.kinds(position, None)]
            for node, position in enumerate(graph.positions)
        ]
        self.potentials = [self.program.variable() for _ in self.shares]
        self.moves: dict[EdgeIndex, ArcVariables] = {}
        self.jumps: dict[EdgeIndex, ArcVariables] = {}
        self.balances: dict[Balance, None] = {}  # Tied variables would repeat some.

    def add_node(self, node: int) -> None:
        """Probability enters where a node has a single place, and at the roots with shapes."""
        shares = self.shares[node]
        if len(set(shares)) == 1:
            self.program.equal.add([(shares[0], len(shares))], 1)
        elif node in self.graph.shapes:
            self.program.equal.add([(share, 1) for share in shares], 1)

    def add_edge(self, node: int, index: int) -> None:
        edge = self.graph.edges[node][index]
        self.moves[node, index] = []
        if edge.target in self.graph.shapes:
            costs = self._credits(node, edge)
        else:
            costs = [(variable, arc[2]) for arc, variable in self._flows(node, index) if arc[2]]
        change = [(self.potentials[edge.target], 1), (self.potentials[node], -1)]
        self.program.at_most.add([*costs, *change, (Program.ratio, -edge.increase)])

    def _credits(self, node: int, reset: Edge) -> Terms:
        """The shape's mean where a branch ends, less its mean at the root."""
        shape, places = self.graph.shapes[reset.target], self.space.places
        ends = (
            self.space.renamed(at, reset.names) for at in places(self.graph.positions[node], False)
        )
        credit = [(share, shape[at]) for share, at in zip(self.shares[node], ends, strict=True)]
        at_root = zip(self.shares[reset.target], shape.values(), strict=True)
        return [*credit, *((share, -value) for share, value in at_root)]

    def _flows(self, node: int, index: int) -> ArcVariables:
        """The variables that carry one node's distribution to the next's."""
        edge, position = self.graph.edges[node][index], self.graph.positions[node]
        step, before, after = self.graph.step(edge), self.shares[node], self.shares[edge.target]
        arcs = self.arcs(position, step)
        if len(after) == 1 and len(arcs) == len(before):  # Each share is its own flow.
            self.moves[node, index] = list(zip(arcs, before, strict=True))
            return self.moves[node, index]
        starts, ends = self.kinds(position, None), self.kinds(position, step)
        labels = ((node, index, starts[i], ends[j], cost) for i, j, cost in arcs)
        moves = [(arc, self.variables[label]) for arc, label in zip(arcs, labels, strict=True)]
        jumps = []
        if self.form.jumping:
            number = {at: j for j, at in enumerate(self.space.places(step.target, False))}
            for at, to, cost in self.space.jumps:
                if at in number:
                    jumps.append(((number[at], number[to], cost), self.program.variable()))
        self.moves[node, index], self.jumps[node, index] = moves, jumps
        self.balances.update(dict.fromkeys(_balances(moves, jumps, before, after)))
        return moves + jumps

    def solved(self) -> Flows | None:
        for given, taken in self.balances:
            self.program.equal.add(
                [*((each, -1) for each in given), *((each, 1) for each in taken)]
            )
        if (result := self.program.solve()) is None:
            return None
        parts = self.shares, self.potentials, self.moves, self.jumps
        return Flows(self.graph, self.form, self.program, result, *parts)


def _arcs(space: StateSpace, form: Form, budget: Budget, position: int, step: Edge) -> list[Arc]:
    back, places = inverse(step.names), space.places(step.target, form.supported)
    ends = {space.renamed(to, back): j for j, to in enumerate(places)}
    arcs = []
    for i, at in enumerate(space.places(position, form.supported)):
        if form.lazy and position != 0:
            responses = space.responses(at, step).items()
            arcs += [(i, ends[to], cost) for to, cost in responses if to in ends]
        else:
            costs = ((j, space.cost(at, step.request, to)) for to, j in ends.items())
            arcs += [(i, j, cost) for j, cost in costs if cost is not None]
    budget.charge(ARC_WORK * (len(arcs) + len(ends)) + space.offline.take_work())
    return arcs


def _balances(
    moves: ArcVariables, jumps: ArcVariables, before: list[int], after: list[int]
) -> list[Balance]:
    """Each share before an edge is the flows that leave it, and each after it those that stay."""
    leaving, arriving = [[] for _ in before], [[] for _ in after]
    for (i, j, _), variable in moves:
        leaving[i].append(variable)
        arriving[j].append(variable)
    kept = [[share] for share in after]
    for (i, j, _), variable in jumps:
        kept[i].append(variable)
        arriving[j].append(variable)
    sides = zip([[share] for share in before] + kept, leaving + arriving, strict=True)
    return [(tuple(given), tuple(sorted(taken))) for given, taken in sides]


def _kinds(space: StateSpace, form: Form, position: int, step: Edge | None) -> Sequence[Hashable]:
    """A label for each place of a position, or for each place that a step from it leads to.

    Like labels share a variable. Where all requests are alike, two are interchangeable if the work
    function lists them equally often.
    """
    places = space.places(step.target if step else position, form.supported)
    if not form.tied:
        return range(len(places))
    listed = Counter(page for at, _ in space.works[position] for page in at)
    back = inverse(step.names) if step else space.identity
    return [tuple(sorted(listed[page] for page in space.renamed(at, back))) for at in places]
