"""A random walk over requests that forces its free points, and the best response to it."""

from fractions import Fraction

from ....envs.core.costs import Exact
from ....envs.core.task_system import EMPTY, Configuration
from ...budget import Budget
from ..linear_program import Program
from .best_adversary import Entry, Response, Walk, values_of
from .covering_space import CoveringSpace
from .flows import Graph, Weights
from .state_space import Edge


class CoveringWalk(Walk):
    """The response is a linear program over the few configurations that an algorithm can reach."""

    space: CoveringSpace

    def __init__(
        self,
        space: CoveringSpace,
        graph: Graph,
        weights: Weights,
        budget: Budget,
    ) -> None:
        super().__init__(space, graph, weights, budget)
        # Where the most points are forced, the algorithm's start matters least.
        self.first = max(self.edges, key=lambda node: len(space.free(graph.positions[node])))
        self._filling = list(space.requests[: len(space.start)]) if EMPTY in space.start else []
        self._program, self._biases = self._response_program(budget)
        self._result = self._program.solve_feasible(maximise=True)

    @property
    def gain(self) -> float:
        return float(self._result.x[Program.ratio])

    def forced(self, edge: Edge) -> Configuration:
        return self.space.forced(self.graph.positions[edge.target], edge.names)

    def entry(self) -> Entry:
        """Fill the empty slots, and pay to put OPT wherever the first node has it."""
        space, position = self.space, self.graph.positions[self.first]
        start = space.system.start
        price = max(space.distance(start, to) for to, _ in space.works[position])
        price += sum(space.offline.moves(start, request)[0][0] for request in self._filling)
        return Entry(self._filling, space.forced(position, space.identity), space.identity, price)

    def response(self, exact_within: Budget | None) -> Response:
        values = values_of(self._program, self._result, exact_within)
        biases = {state: values[variable] for state, variable in self._biases.items()}
        return Response(values[Program.ratio], biases)

    def _response_program(
        self, budget: Budget
    ) -> tuple[Program, dict[tuple[int, Configuration], int]]:
        """The greatest gain g with g + bias <= E[least of cost + next bias] in every state."""
        space, program = self.space, Program(budget)
        filled = tuple(sorted([*space.start[len(self._filling) :], *self._filling]))
        entered = space.covering_moves(filled, None, self.entry().forced)
        states = [(self.first, at) for at in entered]
        biases = {state: program.variable() for state in states}
        for node, at in states:
            terms: list[tuple[int, Exact]] = [(program.ratio, 1), (biases[node, at], 1)]
            total = sum(weight for weight, _ in self.edges[node])
            for weight, edge in self.edges[node]:
                least = program.variable()
                terms.append((least, -Fraction(weight, total)))
                for to, cost in space.covering_moves(at, edge.request, self.forced(edge)).items():
                    state = (edge.target, space.renamed(to, edge.names))
                    if state not in biases:
                        biases[state] = program.variable()
                        states.append(state)
                    program.at_most.add([(least, 1), (biases[state], -1)], cost)
            program.at_most.add(terms)
        return program, biases


def uniform_walk(space: CoveringSpace, budget: Budget) -> CoveringWalk:
    """Uniform requests among k + 1 that are alike and named by recency, which force H_k."""
    k, position, weights = len(space.start), 0, {}
    for request in range(k):
        position = space.steps[position][request].target
    positions = [position]
    for position in positions:
        for request, step in enumerate(space.steps[position][: k + 1]):
            if not space.is_idle(position, request):
                weights[position, request] = 1
                if step.target not in positions:
                    positions.append(step.target)
    return CoveringWalk(space, Graph(list(range(len(space.works))), space.steps), weights, budget)
