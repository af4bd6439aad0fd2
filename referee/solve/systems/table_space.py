"""The positions of any task system that is given by a table.

A request is *free* in a position if it leaves the work function as it is, and offers no move below
the price of a jump. It costs OPT nothing and cannot help the algorithm. So after each step the
adversary makes the free requests, round after round, until more rounds would change nothing.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ....envs.core.costs import Exact
from ....envs.core.game import Game
from ....envs.core.task_system import Configuration, Info
from ....envs.tabled.table import Table
from ....errors import BudgetExceeded, CannotProve
from ...budget import Budget
from ...model.offline import WorkFunctions
from .state_space import Costs, Edge, Names, StateSpace, Work, inverse
from .table_symmetries import symmetries_of

MAX_ROUNDS = 200  # Of the free requests, after each step.
ENTRY_WORK, ROW_WORK = 0.003, 30  # Microseconds: in a product of matrices, and to prune a row.
SHARE_WITHOUT_DISTANCES = 0.1  # Of the budget, where the work functions may never end.


class Moves(NamedTuple):
    """A step's moves, a row for each configuration. Rows are padded with an infinite cost."""

    to: np.ndarray  # The configuration's number, after the step's renaming.
    cost: np.ndarray


class TableSpace(StateSpace):
    """A table's positions.

    Attributes:
        images: For each symmetry, the new number of each configuration.
    """

    tangle = 0.3

    def __init__(self, game: Game, table: Table, budget: Budget) -> None:
        if not table.cost_scale.whole:
            raise CannotProve("its costs have no common unit, so its work functions never end")
        super().__init__(WorkFunctions(game, None, table))
        self.table, self.start = table, table.start
        self.images = symmetries_of(table, budget)
        self.symmetries = list(self.images)
        self._budget = budget
        self._free_rounds = functools.cache(self._rounds_of_free_requests)
        self.keeping = functools.cache(self._keeping)
        self.moves_of = functools.cache(self._moves_of)
        if table.diameter < math.inf:
            self._explore(budget)
            return
        try:
            self._explore(budget.share(SHARE_WITHOUT_DISTANCES))
        except BudgetExceeded:
            stuck = np.isinf(table.distances) & np.outer(table.reachable, table.reachable)
            at, to = (table.label_of((int(each),)) for each in np.argwhere(stuck)[0])
            raise CannotProve(
                f"no finite cost makes up for being in the configuration {at} rather than {to}, so "
                "its work functions may never end; allow a move between them, or add a request "
                "that ends a round"
            ) from None

    def refuse_one_purchase(self) -> None:
        """A rent-or-buy problem without an end has the value 1, which says nothing about it."""
        costs = self.table.costs
        parts = connected_components(np.isfinite(costs).any(axis=1), connection="strong")[1]
        at, _, to = np.nonzero(np.isfinite(costs))
        leaves = parts[at] != parts[to]
        pays_to_stay = parts[at[~leaves & (costs[np.isfinite(costs)] > 0)]]
        purchases = np.flatnonzero(leaves & np.isin(parts[at], pays_to_stay))
        if len(purchases) and self._optimum_is_bounded():
            before, after = (self.table.label_of((int(each[purchases[0]]),)) for each in (at, to))
            raise CannotProve(
                f"the configuration {before} cannot be reached again from {after}, and OPT is "
                "bounded, so the additive constant would pay for everything; a rent-or-buy problem "
                "needs a request that ends a round"
            )

    def _optimum_is_bounded(self) -> bool:
        edges = [
            (j, step.target, step.increase) for j, row in enumerate(self.steps) for step in row
        ]
        source, target, increase = np.array(edges, int).T
        links = sparse.csr_array((np.ones(len(edges)), (source, target)), (len(self.steps),) * 2)
        parts = connected_components(links, connection="strong")[1]
        return not increase[parts[source] == parts[target]].any()

    def renamed(self, at: Configuration, names: Names) -> Configuration:
        return (self.images[names][at[0]],)

    def real_work(self, before: Work, request: int, position: int, real: Names) -> Work:
        """Of two configurations at a distance of 0, the names decide which one is listed."""
        _, state = self.offline.options(self.offline.number(before), request)[0]
        return self.offline.states[state]

    def _places(self, position: int, supported: bool) -> list[Configuration]:
        """Any configuration that a sequence leads to is within a finite distance of OPT's."""
        if position == 0:
            return [self.start]
        listed = [at for at, _ in self.works[position]]
        if supported:
            return listed
        within_reach = np.isfinite(self.table.distances[[at for (at,) in listed]]).any(axis=0)
        return [(number,) for number in np.flatnonzero(within_reach).tolist()]

    def cost(self, at: Configuration, request: int | None, to: Configuration) -> Exact | None:
        cost = self.table.costs_with_jumps[at[0], request, to[0]]
        return int(cost) if cost < math.inf else None

    def responses(self, at: Configuration, step: Edge) -> Costs:
        moves, back = self.moves_of(step), self.images[inverse(step.names)]
        pairs = zip(moves.to[at].tolist(), moves.cost[at].tolist(), strict=True)
        return {(back[to],): int(cost) for to, cost in pairs if cost < math.inf}

    @functools.cached_property
    def jumps(self) -> list[tuple[Configuration, Configuration, Exact]]:
        """The jumps that cannot be made of two shorter ones."""
        distances = self.table.distances
        positive = np.where(distances > 0, distances, math.inf)
        needed = (distances < _then(positive, positive)) & ~np.eye(len(distances), dtype=bool)
        return [((at,), (to,), int(distances[at, to])) for at, to in np.argwhere(needed).tolist()]

    def is_wasted(self, position: int, request: int) -> bool:
        return request in self._free_rounds(position)[0]

    def word(self, step: Edge) -> list[int]:
        """The requests of a step to a position, before its renaming."""
        if step.request is None:
            return []
        back = inverse(step.names)
        return [step.request, *(back[each] for each in self._free_rounds(step.target)[0])]

    def _moves_of(self, step: Edge) -> Moves:
        """A move is not needed if a cheaper one could still jump to its end at no loss."""
        count, images = len(self.table.labels), np.array(self.images[step.names])
        if step.request is None:
            return Moves(images[:, None], np.zeros((count, 1)))
        served = np.empty((count, count))
        served[:, images] = self.table.costs[:, step.request]
        rows = []
        for costs in _then(served, self._free_rounds(step.target)[1]):
            kept: list[tuple[int, float]] = []
            while (cost := costs.min()) < math.inf:
                kept.append((int(costs.argmin()), cost))
                costs[costs >= cost + self.table.distances[costs.argmin()]] = math.inf
            rows.append(kept)
        width = max(map(len, rows))
        padded = np.array([row + [(0, math.inf)] * (width - len(row)) for row in rows])
        self._budget.charge(ENTRY_WORK * count**3 + ROW_WORK * count)
        return Moves(padded[..., 0].astype(int), padded[..., 1])

    def _rounds_of_free_requests(self, position: int) -> tuple[list[int], np.ndarray]:
        """The requests, and the least cost of serving them between any two configurations."""
        table, state = self.table, self.offline.number(self.works[position])
        free = [
            request
            for request in self.requests
            if self.offline.options(state, request) == [(0, state)]
            and (table.costs[:, request] >= table.distances).all()
        ]
        word, costs = [], np.where(np.eye(len(table.labels)), 0.0, math.inf)
        possible = [at for (at,) in self.places(position, False)]
        for _ in range(MAX_ROUNDS if free else 0):
            longer = functools.reduce(_then, (table.costs[:, request] for request in free), costs)
            self._budget.charge(ENTRY_WORK * (len(free) + 2) * len(costs) ** 3)
            if (_then(longer, table.distances) == _then(costs, table.distances))[possible].all():
                break
            word, costs = word + free, longer
        return word, costs

    def following(self, info: Info, called: Names, leader: Configuration) -> int:
        (real_leader,) = self.renamed(leader, inverse(called))
        return self.table.move_towards(info["configuration"], info["request"], real_leader)

    def _keeping(self, position: int) -> list[Names]:
        """The symmetries that leave a position's work function as it is."""
        work = self.works[position]
        return [names for names in self.symmetries if self.renamed_work(work, names) == work]

    def _resets(self, position: int) -> list[Edge]:
        """The resets that cost something, and each symmetry that keeps the work function."""
        resets = [Edge(None, 0, names, position) for names in self.keeping(position)]
        if len(self.works[position]) > 1 and self.table.diameter < math.inf:
            resets += super()._resets(position)
        return resets


def _then(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The least cost between configurations of two stages in turn: the min-plus product."""
    return np.array([(row[:, None] + second).min(axis=0) for row in first])
