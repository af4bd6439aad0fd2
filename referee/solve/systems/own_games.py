"""Solves a user's `Game` by the table of its `offline_moves`.

That is the game's value only if the algorithm has the very moves that the optimum has. So the two
are compared: a state of the game *matches* a configuration if, on every request, their moves pair
up at equal costs and lead to states and configurations that match again (a bisimulation). The
pairing also tells which action stands for each move of the table.
"""

import functools
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ....envs.core.batch import Batch
from ....envs.core.costs import Exact
from ....envs.core.game import Game
from ....envs.core.protocols import HasSlots
from ....envs.core.rules import FREE
from ....envs.core.task_system import Info, NumberedSystem
from ....envs.tabled.table import Table
from ....errors import CannotProve, InputError
from ....policies.lottery import Lottery, listed
from ....policies.policy import Rule, Theorem
from ...budget import Budget
from ...model.state_graph import DecisionPoint, StateGraph

MAX_BRANCHES = 200_000
PAIR_WORK = 2  # Microseconds to compare one action with one move.
ADVICE = "write it as a TaskSystem"

Pair = tuple[int, int]  # A position of the game, and a configuration's number.


class Option(NamedTuple):
    """How the game makes one of the table's moves."""

    action: int
    position: int


class Translation:
    """From the game's terms to the table's and back. A position is the game's own state."""

    reads_observation = False

    def request(self, position: int, obs: np.ndarray | None, info: Info) -> int:
        raise NotImplementedError

    def options(self, pair: Pair, request: int, info: Info) -> dict[int, Option]:
        """By the number of the configuration in which the move ends."""
        raise NotImplementedError


class BySlots(Translation):
    """For a game whose `slots` promise that the algorithm moves as the optimum does."""

    def __init__(self, game: HasSlots, table: Table) -> None:
        self._game, self._table = game, table

    def request(self, position: int, obs: np.ndarray | None, info: Info) -> int:
        return info["request"]

    def options(self, pair: Pair, request: int, info: Info) -> dict[int, Option]:
        if info["forced"] != FREE:
            return {
                to: Option(info["forced"], 0) for _, (to,) in self._table.moves(pair[1:], request)
            }
        slots, numbers = self._game.slots(info) or [], self._table.numbers
        after = [tuple(sorted([*slots[:j], request, *slots[j + 1 :]])) for j in range(len(slots))]
        return {numbers[to]: Option(j, 0) for j, to in enumerate(after) if to in numbers}


class ByMatching(Translation):
    """For any other game, whose states are all listed and matched with the configurations."""

    reads_observation = True

    def __init__(self, game: Game, table: Table, budget: Budget) -> None:
        self._table = table
        try:
            self._graph = graph = StateGraph(game, observed=True, symmetric=False)
            graph.explore_all(MAX_BRANCHES)
        except CannotProve as reason:
            raise CannotProve(
                f"its moves cannot be compared with the optimum's: {reason}; {ADVICE}"
            ) from None
        self._requests = {
            position: {_view(game, each.observation, each.info): r for r, each in enumerate(points)}
            for position, points in graph.points.items()
        }
        if any(len(views) < game.alphabet for views in self._requests.values()):
            raise CannotProve("the algorithm cannot tell all requests apart")
        self._moves = functools.cache(self._moves_in_units)
        self._matching = self._matching_pairs(budget)
        if (0, table.start[0]) not in self._matching:
            raise CannotProve(
                "the algorithm's moves and their costs are not those of offline_moves"
            )

    def request(self, position: int, obs: np.ndarray | None, info: Info) -> int:
        return self._requests[position][_view(self._graph.game, np.asarray(obs), info)]

    def options(self, pair: Pair, request: int, info: Info) -> dict[int, Option]:
        position, at = pair
        pairings = self._pairings(self._graph.points[position][request], at, request)
        return {
            to: Option(action, after)
            for action, after, to in pairings
            if (after, to) in self._matching
        }

    def _moves_in_units(self, at: int, request: int) -> dict[int, Exact]:
        return {to: self._graph.scale.units(x) for x, (to,) in self._table.moves((at,), request)}

    def _pairings(self, point: DecisionPoint, at: int, request: int) -> list[tuple[int, int, int]]:
        """Each action with its next position, and each move's end that has the same cost."""
        return [
            (action, after, to)
            for action, (paid, after) in point.outcomes.items()
            for to, cost in self._moves(at, request).items()
            if paid == cost
        ]

    def _pairs_up(self, pair: Pair, allowed: set[Pair] | None) -> set[Pair] | None:
        """The pairs that may follow, or None if some action or some move has no partner."""
        position, at = pair
        following = set()
        for request, point in enumerate(self._graph.points[position]):
            pairings = [
                (action, after, to)
                for action, after, to in self._pairings(point, at, request)
                if allowed is None or (after, to) in allowed
            ]
            actions, ends = {each[0] for each in pairings}, {each[2] for each in pairings}
            if len(actions) < len(point.outcomes) or len(ends) < len(self._moves(at, request)):
                return None
            following.update((after, to) for _, after, to in pairings)
        return following

    def _matching_pairs(self, budget: Budget) -> set[Pair]:
        """Collect the pairs that could match, and strike out those that fail until none does."""
        work = PAIR_WORK * self._graph.actions * self._table.costs[0].size
        waiting = [(0, self._table.start[0])]
        pairs = set(waiting)
        for pair in waiting:
            budget.spend("pairs of a state and a configuration", len(pairs), 200, work)
            new = (self._pairs_up(pair, None) or set()) - pairs
            waiting += sorted(new)
            pairs |= new
        while failing := {pair for pair in pairs if self._pairs_up(pair, pairs) is None}:
            budget.spend("pairs of a state and a configuration", len(pairs), 200, work * len(pairs))
            pairs -= failing
        return pairs


def _view(game: Game, observation: np.ndarray, info: Info) -> Hashable:
    """All that the algorithm is shown, but for the totals."""
    return observation.tobytes(), repr([info[name] for name in game.visible])


def table_of(game: Game, system: NumberedSystem, budget: Budget) -> tuple[Table, Translation]:
    try:
        table = Table(system)
    except InputError as error:
        raise CannotProve(str(error).rstrip(".")) from None
    if isinstance(game, HasSlots) and game.slots(Batch(game, 1).seen(0)) is not None:
        return table, BySlots(game, table)
    return table, ByMatching(game, table, budget)


class TranslatedPolicy(Rule):
    """A table's policy in the user's game. Its memory is the inner one, and a matching pair."""

    name = "solved"

    def __init__(self, inner: Rule, table: Table, translation: Translation) -> None:
        super().__init__(inner.game)
        self._inner, self._table, self._translation = inner, table, translation
        self.randomised, self.observes = inner.randomised, translation.reads_observation

    def theorem(self) -> Theorem | None:
        return self._inner.theorem()

    def first_memory(self) -> tuple[Hashable, Pair]:
        return self._inner.first_memory(), (0, self._table.start[0])

    def _in_table(
        self, pair: Pair, obs: np.ndarray | None, info: Info
    ) -> tuple[Info, dict[int, Option]]:
        request = self._translation.request(pair[0], obs, info)
        shown = {"request": request, "configuration": pair[1], "forced": FREE}
        return shown, self._translation.options(pair, request, info)

    def choose(self, memory: tuple[Hashable, Pair], obs: np.ndarray | None, info: Info) -> Lottery:
        shown, options = self._in_table(memory[1], obs, info)
        ends, chances = zip(*listed(self._inner.choose(memory[0], None, shown)), strict=True)
        return Lottery([options[to].action for to in ends], chances)

    def remember(
        self, memory: tuple[Hashable, Pair], action: int, obs: np.ndarray | None, info: Info
    ) -> Lottery:
        inner, pair = memory
        shown, options = self._in_table(pair, obs, info)
        memories, weights = [], []
        for to, prob in listed(self._inner.choose(inner, None, shown)):
            if options[to].action == action:
                for later, given in listed(self._inner.remember(inner, to, None, shown)):
                    memories.append((later, (options[to].position, to)))
                    weights.append(prob * given)
        return Lottery(memories, weights)
