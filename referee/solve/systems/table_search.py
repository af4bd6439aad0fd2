"""The search in a table, where the adversary can seldom force the algorithm anywhere.

Gradient ascent finds a walk. Its nodes become the roots of a forest, each with the best response's
biases as its shape, so the forest's program does at least as well. That program's walk gives the
next roots and shapes, and so on.
"""

import contextlib
import math
from collections import defaultdict
from fractions import Fraction

from ....errors import BudgetExceeded, CannotProve
from ...budget import Budget
from ...rounding import simple_fraction
from .ascent import ascended, remembering
from .flows import Flows, Form, Graph, Shape, Weights, best_flows
from .growth import Root, grown_forest
from .search import FOREST, MEETING, Search
from .table_space import TableSpace
from .table_walk import TableWalk

SUPPORTED = Form(lazy=False, supported=True)
ANYWHERE = Form(lazy=False, supported=False)
JUMPING = Form(lazy=True, supported=False, jumping=True)  # As `ANYWHERE`, with fewer variables.
ASCENTS = {1: 1, 2: 2, 4: 3, 6: 4, 8: 5}  # By round: how many requests the adversary remembers.
NEW_ROOTS = 10  # In each round.
# Exact bounds need exact shapes. Near the end, shapes with at most these denominators are tried.
DENOMINATORS, NEARLY_MET = (2, 6, 24, 120, 1000), 1e-3
ROUNDING = 1e-11


class TableSearch(Search[TableWalk]):
    space: TableSpace
    least_digits = 4
    most_rows = 1_200_000

    def __init__(self, space: TableSpace, budget: Budget) -> None:
        space.refuse_one_purchase()
        super().__init__(space, budget)
        has_few_jumps = len(space.jumps) < len(space.table.labels) ** 2 / 4
        self.forms = (SUPPORTED, JUMPING if has_few_jumps else ANYWHERE)
        # The last forest's walk, which may tie with the best.
        self._latest: TableWalk | None = None
        self._rounds = 0

    def _walk(self, graph: Graph, weights: Weights, budget: Budget) -> TableWalk:
        return TableWalk(self.space, graph, weights, budget)

    def _first_algorithm(self) -> Flows:
        """The best deterministic algorithm remembers its configuration, which may be worth more."""
        ratio, memory = self.deterministic or (None, None)
        best = self._remembering_the_work_function()
        if memory and (best is None or best.ratio > (ratio or 0) + MEETING):
            best = best_flows(self.space, memory, self.forms[-1], self.budget) or best
        if best is None and ratio == math.inf:
            raise CannotProve(
                "no algorithm with a finite ratio was found; some sequences cost OPT nothing in "
                "the long run, and every deterministic algorithm has an unbounded ratio"
            )
        if best is None:
            raise CannotProve("no algorithm with a finite ratio was found within the budget")
        return best

    def _grow_forest(self, extra: int) -> None:
        self._rounds += 1
        if depth := ASCENTS.get(self._rounds):
            with contextlib.suppress(BudgetExceeded):
                share = self.budget.share(0.5)
                graph = remembering(self.space, depth, share)
                self._consider(self._walk(graph, ascended(self.space, graph, share), share), None)
        is_behind = self._latest is None or self._latest.ratio < self.lower - MEETING
        walk = self.walk if is_behind else self._latest
        with contextlib.suppress(BudgetExceeded):
            if walk and (forest := self._forest_from(walk, extra)):
                self._latest = self._walk(forest.graph, forest.weights, self.budget)
                self._consider(self._latest, forest)
                self._note_odds(forest)
                near_a_fraction = abs(simple_fraction(self.lower, 20) - self.lower) < NEARLY_MET**2
                if self.gap < NEARLY_MET or (near_a_fraction and self.lower > 1):
                    self._simplify()

    def _simplify(self) -> None:
        """Replace the best walk by one with simple shapes, if that forces as much."""
        for denominator in DENOMINATORS:
            forest = self.walk and self._forest_from(self.walk, 0, denominator)
            if forest and forest.ratio > self.lower - ROUNDING:
                self.walk = self._latest = self._walk(forest.graph, forest.weights, self.budget)
                self.lower, self.walk_source = self.walk.ratio, forest
                return

    def _forest_from(
        self, walk: TableWalk, extra: int, denominator: int | None = None
    ) -> Flows | None:
        roots = self._roots(walk, denominator)
        graph = grown_forest(self.space, roots, walk.graph, walk.weights, self.odds, extra)
        forest = best_flows(self.space, graph, FOREST, self.budget)
        return forest if forest and forest.weights else None

    def _roots(self, walk: TableWalk, denominator: int | None) -> list[Root]:
        """The nodes at which the walk's paths join, and the busiest others that have new shapes."""
        graph, visits = walk.graph, defaultdict(float)
        for (node, index), weight in walk.weights.items():
            if node in walk.edges and graph.edges[node][index].request is not None:
                visits[node] += float(weight)
        joins = [node for node in walk.edges if node in graph.shapes or not graph.is_forest]
        others = sorted(visits.keys() - joins, key=lambda node: (-visits[node], node))
        roots, seen = [], set()
        for node in joins + others:
            position = graph.positions[node]
            shape = self._shape(walk, node, denominator)
            key = (position, *(round(float(value), 6) for value in shape.values()))
            if len(roots) < len(joins) or (key not in seen and len(roots) < len(joins) + NEW_ROOTS):
                roots.append(Root(position, shape, node))
                seen.add(key)
        return roots

    def _shape(self, walk: TableWalk, node: int, denominator: int | None) -> Shape:
        def simplified(value: float) -> float | Fraction:
            simple = simple_fraction(value, denominator or 10**4)
            return simple if denominator or abs(simple - value) < 10 * ROUNDING else value

        places, biases = self.space.places(walk.graph.positions[node], False), walk.biases[node]
        least = min(biases[at] for at in places)
        return {at: simplified(float(biases[at] - least)) for at in places}
