"""The search in a `CoveringSystem`, whose forest needs no shapes.

Its roots are the positions in which OPT stands in one configuration. The adversary can force the
algorithm there too, so a branch that ends in a root loses nothing.
"""

from ...budget import Budget
from .covering_space import CoveringSpace
from .covering_walk import CoveringWalk, uniform_walk
from .flows import Flows, Form, Graph, Weights, best_flows
from .growth import Root, grown_forest
from .search import FOREST, Search

FORMS = (
    Form(lazy=True, supported=True),
    Form(lazy=False, supported=True),
    Form(lazy=False, supported=False),
)
TIED = Form(lazy=True, supported=True, tied=True)


class CoveringSearch(Search[CoveringWalk]):
    space: CoveringSpace

    def __init__(self, space: CoveringSpace, budget: Budget) -> None:
        super().__init__(space, budget, finds_deterministic=not space.augmented)
        self._forest: Flows | None = None
        if space.augmented:
            self.lower, self.forms = 0.0, FORMS[:2]
        else:
            self.forms = (TIED, *FORMS) if space.by_recency else FORMS
        if space.by_recency and len(space.requests) > len(space.start):
            self._consider(uniform_walk(space, self.budget), None)

    def _walk(self, graph: Graph, weights: Weights, budget: Budget) -> CoveringWalk:
        return CoveringWalk(self.space, graph, weights, budget)

    def _grow_forest(self, extra: int) -> None:
        space, last = self.space, self._forest
        if space.augmented:
            return
        single = (j for j, work in enumerate(space.works) if j and len(work) == 1)
        positions = [position for position in single if space.resets(position)]
        roots = [Root(position, old=j if last else None) for j, position in enumerate(positions)]
        before, weights = (last.graph, last.weights) if last else (Graph([], []), {})
        graph = grown_forest(space, roots, before, weights, self.odds, extra)
        self._forest = forest = best_flows(space, graph, FOREST, self.budget)
        if forest and forest.ratio > self.lower:
            self._learn_from(forest)
