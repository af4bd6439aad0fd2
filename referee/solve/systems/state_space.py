"""The positions of a task system: work functions up to symmetry. Costs are in units."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

from ....envs.core.costs import Exact
from ....envs.core.task_system import Configuration, Info
from ....errors import BudgetExceeded
from ...budget import Budget
from ...model.offline import ENTRY_BYTES, MAX_WORK_FUNCTIONS, WorkFunctions
from ...model.recency import move_to_front

MAX_SYMMETRIES, CACHED = 48, 2**14
RENAMING_WORK = 2  # Microseconds for one configuration.

Names = tuple[int, ...]  # Each request's new name.
Work = tuple[tuple[Configuration, Exact], ...]  # Configurations, with their costs beyond OPT.
Costs = dict[Configuration, Exact]  # What it costs to end in each configuration.


class Edge(NamedTuple):
    """A request, or with None a reset: the adversary pays to give OPT another work function."""

    request: int | None
    increase: Exact  # Of OPT.
    names: Names  # The renaming that follows.
    target: int


def inverse(names: Sequence[int]) -> Names:
    return tuple(sorted(range(len(names)), key=names.__getitem__))


class StateSpace:
    """Position 0 is the start, and `steps[position][request]` leads to the next position.

    One work function stands for all its images under the symmetries. A subclass says how the
    algorithm may move, and calls `_explore` once it has set the attributes.

    Attributes:
        start: The algorithm's first configuration.
        symmetries: A group of renamings that keep every cost.
        by_recency: Whether requests are instead named by recency, which needs all to be alike.
        tangle: How hard the linear solver finds a graph with cycles. See `Program`.
        least_ratio: What every algorithm is forced to: 1, or 0 if it has more slots than OPT.
    """

    start: Configuration
    symmetries: list[Names]
    by_recency = False
    least_ratio = 1
    tangle = 1.0

    def __init__(self, offline: WorkFunctions) -> None:
        self.offline, self.requests = offline, range(offline.game.alphabet)
        self.identity: Names = tuple(self.requests)
        self.works: list[Work] = [offline.states[0]]
        self.steps: list[list[Edge]] = []
        self.places = functools.cache(self._places)
        self.resets = functools.cache(self._resets)
        self.renamed_work = functools.lru_cache(CACHED)(self._renamed_work)
        self._positions: dict[Work, int] = {}

    def renamed(self, at: Configuration, names: Names) -> Configuration:
        return self.offline.system.renamed(at, names)

    def _renamed_work(self, work: Work, names: Names) -> Work:
        return tuple(sorted((self.renamed(at, names), offset) for at, offset in work))

    def real_work(self, before: Work, request: int, position: int, real: Names) -> Work:
        """The work function after a request, which is that of `position` renamed by `real`."""
        return self.renamed_work(self.works[position], real)

    def is_idle(self, position: int, request: int | None) -> bool:
        """Whether the request changes nothing, for OPT or for an algorithm in one of its places."""
        return False

    def is_wasted(self, position: int, request: int) -> bool:
        """Whether every walk has made the request often enough by the time that it gets here."""
        return self.is_idle(position, request)

    @functools.cached_property
    def jumps(self) -> list[tuple[Configuration, Configuration, Exact]]:
        """Jumps, with their costs, of which every other can be put together."""
        raise NotImplementedError

    def _places(self, position: int, supported: bool) -> list[Configuration]:
        """Where an algorithm may be. If `supported`, only where the work function has OPT."""
        raise NotImplementedError

    def cost(self, at: Configuration, request: int | None, to: Configuration) -> Exact | None:
        """What serving a request and jumping to one of the next places costs. None if it cannot."""
        raise NotImplementedError

    def responses(self, at: Configuration, step: Edge) -> Costs:
        """The moves that a step to a position needs, and no more. They end before its renaming."""
        raise NotImplementedError

    def following(self, info: Info, called: Names, leader: Configuration) -> int:
        """The action that keeps closest to a leader, in whose names request r is `called[r]`."""
        raise NotImplementedError

    def _resets(self, position: int) -> list[Edge]:
        """The ways to put OPT in one configuration that is a position of its own."""
        found = []
        for at, offset in self.works[position]:
            work, names = self._representative(((at, 0),))
            if work in self._positions:
                found.append(Edge(None, offset, names, self._positions[work]))
        return found

    def _representative(self, work: Work) -> tuple[Work, Names]:
        return min((self.renamed_work(work, names), names) for names in self.symmetries)

    def _explore(self, budget: Budget) -> None:
        offline, listed = self.offline, 0
        recency = move_to_front(len(self.requests)).tolist() if self.by_recency else None
        for position, work in enumerate(self.works):
            self.steps.append([])
            for request in self.requests:
                names = tuple(recency[request]) if recency else self.identity
                if self.is_idle(position, request):
                    self.steps[-1].append(Edge(request, 0, names, position))
                    continue
                increase, state = offline.options(offline.number(work), request)[0]
                if recency:
                    after = self.renamed_work(offline.states[state], names)
                else:
                    after, names = self._representative(offline.states[state])
                if after not in self._positions:
                    self._positions[after] = len(self.works)
                    self.works.append(after)
                self.steps[-1].append(Edge(request, increase, names, self._positions[after]))
                listed += len(after)
                spent = offline.take_work() + RENAMING_WORK * len(after) * len(self.symmetries)
                each = ENTRY_BYTES * listed / len(self.works)
                budget.spend("work functions", len(self.works), each, spent)
            if len(self.works) > MAX_WORK_FUNCTIONS:
                raise BudgetExceeded(f"the work function takes over {MAX_WORK_FUNCTIONS:,} values")
