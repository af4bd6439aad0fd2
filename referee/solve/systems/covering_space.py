"""The positions of a `CoveringSystem`, in which an adversary can make an algorithm cover a request.

A request that every configuration of the work function covers is *free*: it costs OPT nothing, and
can be repeated until the algorithm covers it too. That leaves the algorithm few places to be.
"""

import functools
import itertools
from collections.abc import Iterator

from ....envs.core.costs import Exact
from ....envs.core.game import Game
from ....envs.core.task_system import EMPTY, Configuration, CoveringSystem, Info
from ....errors import CannotProve
from ...budget import Budget
from ...model.offline import WorkFunctions
from ...model.state_graph import MAX_BRANCHES
from .state_space import MAX_SYMMETRIES, Costs, Edge, Names, StateSpace, inverse

MAX_SYMMETRIC_POINTS = 12


class CoveringSpace(StateSpace):
    def __init__(self, game: Game, system: CoveringSystem, budget: Budget) -> None:
        if system.size * game.alphabet > MAX_BRANCHES:
            raise CannotProve(
                f"each step has over {MAX_BRANCHES:,} pairs of a request and an action"
            )
        super().__init__(WorkFunctions(game, None))
        self.system, self.start = system, system.algorithm_start
        self.augmented = system.size > len(system.start)  # OPT has fewer slots.
        self.least_ratio = int(len(system.start) >= min(system.size, game.alphabet))
        self.by_recency = system.treats_requests_alike
        self.symmetries = self._symmetries()
        self.free = functools.cache(self._free)
        self.covering_moves = functools.cache(self._covering_moves)
        self._explore(budget)

    def distance(self, at: Configuration, to: Configuration) -> Exact:
        distance = self.offline.distance(at, to)
        if distance is None:
            raise CannotProve("some configurations have no distance between them")
        return distance

    def cost(self, at: Configuration, request: int | None, to: Configuration) -> Exact:
        return self.distance(at, to)

    def is_idle(self, position: int, request: int | None) -> bool:
        return request in self.free(position)

    def _free(self, position: int) -> Configuration:
        work = self.works[position]
        return tuple(sorted(set(self.requests).intersection(*(at for at, _ in work))))

    def _places(self, position: int, supported: bool) -> list[Configuration]:
        if position == 0:
            return [self.start]
        listed, free = [at for at, _ in self.works[position]], self.free(position)
        if not self.augmented and (supported or listed[0][0] == EMPTY):
            return listed
        size = min(len(self.start), len(self.requests))
        others = [point for point in self.requests if point not in free]
        covering = [
            tuple(sorted((*free, *rest)))
            for rest in itertools.combinations(others, size - len(free))
        ]
        if self.augmented:
            return [(EMPTY,) * (len(self.start) - size) + at for at in covering]
        return sorted({*listed, *covering}) if size == len(self.start) else listed

    def forced(self, position: int, names: Names) -> Configuration:
        """The free points to insist on as a position is entered, before their renaming."""
        points: list[int] = []
        for point in self.renamed(self.free(position), inverse(names)):
            if self.by_recency or all(self.distance((other,), (point,)) for other in points):
                points.append(point)
        return tuple(points)

    def responses(self, at: Configuration, step: Edge) -> Costs:
        return self.covering_moves(at, step.request, self.forced(step.target, step.names))

    def _covering_moves(
        self, at: Configuration, request: int | None, forced: Configuration
    ) -> Costs:
        """The moves that serve a request and then cover the forced points, and no more."""
        found: Costs = {}
        for cost, via in [(0, at)] if request is None else self.offline.moves(at, request):
            rest = [each for j, each in enumerate(via) if each not in forced or each in via[:j]]
            for kept in itertools.combinations(rest, len(via) - len(forced)):
                to = tuple(sorted((*forced, *kept)))
                total = cost if to == via else cost + self.distance(via, to)
                found[to] = min(total, found.get(to, total))
        return found

    def following(self, info: Info, called: Names, leader: Configuration) -> int:
        slots, request = (
            [called[entry] for entry in self.system.slots(info)],
            called[info["request"]],
        )
        real = tuple(sorted(slots))
        after = [tuple(sorted([*slots[:j], request, *slots[j + 1 :]])) for j in range(len(slots))]
        detours = [(self.distance(real, at) + self.distance(at, leader), at) for at in after]
        return detours.index(min(detours))

    def _resets(self, position: int) -> list[Edge]:
        """Only a configuration of distinct points can be forced on the algorithm."""
        return [
            edge
            for edge in super()._resets(position)
            if len(self.free(edge.target)) == len(self.system.start)
        ]

    def _symmetries(self) -> list[Names]:
        """A group of renamings that keep all distances: all, or those that fix the first points."""
        points = self.requests
        if self.by_recency or len(points) > MAX_SYMMETRIC_POINTS:
            return [self.identity]
        apart = [[self.distance((a,), (b,)) for b in points] for a in points]
        if any(apart[a][b] == 0 for a, b in itertools.combinations(points, 2)):
            return [self.identity]  # A work function then breaks ties by the points' names.

        def completions(names: Names) -> Iterator[Names]:
            if len(names) == len(points):
                yield names
                return
            a = len(names)
            for image in points:
                if all(
                    (apart[a][b], apart[b][a]) == (apart[image][name], apart[name][image])
                    for b, name in enumerate(names)
                ):
                    yield from completions((*names, image))

        groups = (
            list(itertools.islice(completions(tuple(range(fixed))), MAX_SYMMETRIES + 1))
            for fixed in points
        )
        return next(group for group in groups if len(group) <= MAX_SYMMETRIES)
