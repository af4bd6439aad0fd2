"""A user's task system with all its moves listed and checked, and its configurations numbered."""

import contextlib
import functools
import inspect
import itertools
import math
import numbers
from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction

import numpy as np

from ...errors import InputError, shown, whole_number
from ..core.costs import MAX_COST, MIN_COST, CostScale, Exact
from ..core.task_system import Configuration, Info, PlayedSystem, TaskSystem
from .distances import distances_of, with_jumps

MAX_CONFIGURATIONS, MAX_REQUESTS = 500, 1000
MAX_ENTRIES = 10**6  # Configurations, times requests, times configurations.

Cost = float | Exact
Moves = dict[Hashable, Cost]  # The least cost of ending in each configuration.


class Table(PlayedSystem):
    """A finite task system. The referee writes the configuration with number n as `(n,)`.

    Attributes:
        source: The task system whose moves these are.
        labels: The source's own configuration for each number.
        numbers: The number of each of the source's configurations.
        reachable: For each number, whether some sequence can lead there. The others have no moves.
        costs: By configuration, request and next configuration, as the rules compute with them.
            An illegal move costs infinity.
        unit: The factor from `costs` and `distances` to the user's measure.
    """

    def __init__(self, source: TaskSystem) -> None:
        self.source = source
        self.name = getattr(source, "name", type(source).__name__)
        self.alphabet = whole_number(
            f"The alphabet of {self.name}", self._attribute("alphabet"), 1, MAX_REQUESTS
        )
        start = self._attribute("start")
        listed = self._explore(start)
        self.labels = self._in_order(listed)
        self.numbers = {label: number for number, label in enumerate(self.labels)}
        self.start = (self.numbers[start],)
        self.reachable = np.array([label in listed for label in self.labels])

        given = {cost for row in listed.values() for moves in row for cost in moves.values()}
        self.cost_scale, exact = _exactly(given)
        self._moves = {
            (self.numbers[at], request): sorted((self.numbers[to], exact[x]) for to, x in moves)
            for at, row in listed.items()
            for request, moves in enumerate(map(dict.items, row))
        }
        self.unit = float(self.cost_scale.unit) if self.cost_scale.whole else 1.0
        in_rules = {x: float(self._in_rules(x)) for x in exact.values()}
        self.costs = np.full((len(self.labels), self.alphabet, len(self.labels)), np.inf)
        for (at, request), moves in self._moves.items():
            self.costs[at, request, [to for to, _ in moves]] = [in_rules[x] for _, x in moves]
        self.dearest = float(max(map(self.cost_scale.units, exact.values())))

    def _in_rules(self, cost: Exact) -> Exact:
        return self.cost_scale.units(cost) if self.cost_scale.whole else cost

    def moves(self, at: Configuration, request: int) -> list[tuple[Exact, Configuration]]:
        return [(cost, (to,)) for to, cost in self._moves.get((at[0], request), ())]

    def distance(self, at: Configuration, to: Configuration) -> Exact | None:
        """Costs with no common unit give only rounded distances, on which no proof may rest."""
        units = self.distances[at[0], to[0]]
        if not self.cost_scale.whole or units == math.inf:
            return None
        return int(units) * self.cost_scale.unit

    @functools.cached_property
    def distances(self) -> np.ndarray:
        """By follower and leader: see `distances.py`."""
        return distances_of(self.costs, self.reachable)

    @functools.cached_property
    def costs_with_jumps(self) -> np.ndarray:
        """As `costs`, but a move may end with a jump, at the price of its distance."""
        return with_jumps(self.costs, self.distances)

    @functools.cached_property
    def diameter(self) -> float:
        """The greatest of `distances` among the configurations that can be reached."""
        return float(self.distances[np.ix_(self.reachable, self.reachable)].max())

    @property
    def reach(self) -> float:
        return max(self.diameter, self.dearest) if self.cost_scale.whole else math.inf

    def following(self, info: Info, leader: Info, action: int, by_age: Iterable[int]) -> int:
        costs = self.costs[leader["configuration"], leader["request"]]
        to = action if costs[action] < math.inf else int(costs.argmin())
        return self.move_towards(info["configuration"], info["request"], to)

    def move_towards(self, at: int, request: int, leader: int) -> int:
        """The move from `at` that keeps up with a leader, who has served the request already."""
        detours = self.costs[at, request] + self.distances[:, leader]
        if detours[leader] == detours.min() < math.inf:
            return leader
        return int(detours.argmin())

    def label_of(self, at: Configuration) -> str:
        """A configuration as its user wrote it, for a message."""
        return shown(self.labels[at[0]])

    # Listing and checking the source's moves.

    def _attribute(self, name: str) -> object:
        if not hasattr(self.source, name):
            raise InputError(f"{self.name} must set {name}; see docs/own-problem.md.")
        value = getattr(self.source, name)
        return value() if inspect.ismethod(value) else value

    def _explore(self, start: object) -> dict[Hashable, list[Moves]]:
        """The moves on each request, from each configuration that can be reached."""
        self._require_hashable(start, "The start")
        waiting: list[Hashable] = [start]
        listed: dict[Hashable, list[Moves]] = {start: []}
        for at in waiting:
            for request in range(self.alphabet):
                moves = self._moves_from(at, request)
                listed[at].append(moves)
                for to in moves:
                    if to not in listed:
                        listed[to] = []
                        waiting.append(to)
                self._require_room(len(listed))
        return listed

    def _moves_from(self, at: Hashable, request: int) -> Moves:
        where = f"{self.name}.moves({shown(at)}, {request})"
        given = self.source.moves(at, request)
        if not isinstance(given, Iterable):
            raise InputError(f"{where} returned {shown(given)}, and not a list of moves.")
        moves: Moves = {}
        for count, move in enumerate(given):
            if not isinstance(move, tuple | list) or len(move) != 2 or not _is_number(move[0]):
                raise InputError(
                    f"{where} lists {shown(move)}, but a move is a pair of a cost and the next "
                    "configuration, in that order."
                )
            cost, to = move
            self._require_hashable(to, f"A configuration from {where}")
            if cost != math.inf and cost != 0 and not MIN_COST <= cost <= MAX_COST:
                raise InputError(
                    f"{where} has the cost {shown(cost)}, but a cost must be 0 or from "
                    f"{MIN_COST:g} to {MAX_COST:g}."
                )
            if cost < moves.get(to, math.inf):
                moves[to] = cost
            if count > MAX_ENTRIES or len(moves) > MAX_CONFIGURATIONS:
                self._require_room(MAX_CONFIGURATIONS + 1)
        if not moves:
            raise InputError(
                f"{self.name} has no legal move for request {request} in the configuration "
                f"{shown(at)}, which can be reached; every request must be served somehow."
            )
        return moves

    def _require_hashable(self, configuration: object, what: str) -> None:
        try:
            hash(configuration)
        except TypeError:
            raise InputError(
                f"{what} is {shown(configuration)}, which is not hashable; use a tuple or a "
                "frozenset."
            ) from None

    def _require_room(self, configurations: int) -> None:
        most = min(MAX_CONFIGURATIONS, math.isqrt(MAX_ENTRIES // self.alphabet))
        if configurations > most:
            raise InputError(
                f"{self.name} has over {most:,} configurations, the limit for a task system with "
                f"{self.alphabet:,} kinds of request."
            )

    def _in_order(self, reached: Iterable[Hashable]) -> list[Hashable]:
        declared = self.source.configurations
        if not isinstance(declared, Sequence):
            with contextlib.suppress(TypeError):
                labels = sorted(reached)  # pyright: ignore[reportArgumentType]
                if all(a < b for a, b in itertools.pairwise(labels)):  # Sets have no such order.
                    return labels
            return list(reached)
        self._require_room(len(declared))
        for label in declared:
            self._require_hashable(label, f"One of {self.name}.configurations")
        if len(set(declared)) < len(declared) or not set(reached) <= set(declared):
            raise InputError(
                f"{self.name}.configurations must list each configuration that can be reached, "
                "once."
            )
        return list(declared)


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real | np.bool_)


def _exactly(costs: set[Cost]) -> tuple[CostScale, dict[Cost, Exact]]:
    """The costs' unit, and the number that each stands for: the float 0.1 stands for 1/10."""
    scale = CostScale.of([float(cost) for cost in costs])
    exact = {
        cost: scale.exact(cost if isinstance(cost, int | Fraction) else float(cost))
        for cost in costs
    }
    if any(scale.units(cost).denominator != 1 for cost in exact.values()):
        scale = CostScale(scale.unit, whole=False)
    return scale, exact
