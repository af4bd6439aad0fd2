"""The offline optimum as a machine over requests, in either of two forms. Costs are in units.

The work function gives OPT of every prefix, and takes finitely many values when costs are whole.
Otherwise the adversary moves an offline solution of its own. That never costs less than OPT, and
on a fixed sequence one such solution is optimal, so the worst case is the same.
"""

import functools
from collections.abc import Hashable
from typing import Any

import numpy as np

from ...envs.core.costs import Exact
from ...envs.core.game import Game
from ...envs.core.task_system import Configuration
from ...envs.tabled.table import Table
from ...errors import BudgetExceeded, CannotProve
from ..budget import Budget
from .units import cost_scale_of

MAX_WORK_FUNCTIONS, MAX_COMPARISONS, CACHED = 20_000, 200_000, 2**18
ENTRY_BYTES = 250
MOVE_WORK, COMPARISON_WORK, DISTANCE_WORK = 4, 0.3, 5  # Microseconds.


class Offline:
    """States are numbered from 0, the start. `options` lists a request's (cost, next state)."""

    kind: str

    def __init__(self, game: Game, names: np.ndarray | None, table: Table | None = None) -> None:
        """`table` stands in for the game's task system, whose moves it lists."""
        system = table or game.task_system
        if system is None:
            raise CannotProve("the problem describes no offline solution to compare with")
        self.game, self.names = game, None if names is None else names.tolist()
        self.system = system
        self.states: list[Any] = []
        self._numbers: dict[Hashable, int] = {}
        self.options = functools.cache(self._options)
        self.scale = table.cost_scale if table else cost_scale_of(game)
        self._in_units = functools.lru_cache(CACHED // 8)(self.scale.units)
        self.moves = functools.lru_cache(CACHED // 8)(self._moves)
        self.work = 0.0  # Microseconds spent on new states, until somebody charges for them.
        self.number(self.first(self.system.start))

    def first(self, start: Configuration) -> Hashable:
        raise NotImplementedError

    def _options(self, state: int, request: int) -> list[tuple[Exact, int]]:
        raise NotImplementedError

    def _moves(self, at: Configuration, request: int) -> list[tuple[Exact, Configuration]]:
        return [(self._in_units(cost), to) for cost, to in self.system.moves(at, request)]

    def take_work(self) -> float:
        work, self.work = self.work, 0.0
        return work

    def number(self, state: Hashable) -> int:
        if self._numbers.setdefault(state, len(self.states)) == len(self.states):
            self.states.append(state)
        return self._numbers[state]

    def renamed(self, at: Configuration, request: int) -> Configuration:
        return at if self.names is None else self.system.renamed(at, self.names[request])


class OwnSolution(Offline):
    """The adversary moves an offline solution of its own. On a fixed sequence, one is optimal."""

    kind = "own solution"

    def first(self, start: Configuration) -> Hashable:
        return start

    def _options(self, state: int, request: int) -> list[tuple[Exact, int]]:
        moves = self.moves(self.states[state], request)
        self.work += MOVE_WORK * len(moves)
        return [(cost, self.number(self.renamed(to, request))) for cost, to in moves]


class WorkFunctions(Offline):
    """All offline solutions at once, so that the one option of a request is what it adds to OPT.

    A state lists configurations with what reaching each costs beyond the optimum. One that
    another can reach at no loss is left out.
    """

    kind = "work function"

    def __init__(self, game: Game, names: np.ndarray | None, table: Table | None = None) -> None:
        super().__init__(game, names, table)
        self.distance = functools.lru_cache(CACHED)(self._distance)

    def _distance(self, at: Configuration, to: Configuration) -> Exact | None:
        self.work += DISTANCE_WORK
        distance = self.system.distance(at, to)
        return None if distance is None else self._in_units(distance)

    def first(self, start: Configuration) -> Hashable:
        return ((start, 0),)

    def _options(self, state: int, request: int) -> list[tuple[Exact, int]]:
        best = max if self.game.maximise else min
        totals: dict[Configuration, Exact] = {}
        for at, offset in self.states[state]:
            for cost, to in self.moves(at, request):
                totals[to] = best(offset + cost, totals.get(to, offset + cost))
        increase = best(totals.values())
        kept: dict[Configuration, Exact] = {}
        for to in sorted(totals, key=lambda each: (totals[each], each)):
            if len(kept) * len(totals) > MAX_COMPARISONS:
                raise BudgetExceeded(f"a work function lists over {len(kept):,} configurations")
            ways = ((self.distance(at, to), total) for at, total in kept.items())
            if not any(way is not None and total + way <= totals[to] for way, total in ways):
                kept[to] = totals[to]
        self.work += len(totals) * (MOVE_WORK + len(kept) * COMPARISON_WORK)
        after = sorted((self.renamed(to, request), total - increase) for to, total in kept.items())
        return [(increase, self.number(tuple(after)))]

    def explore(self, budget: Budget) -> None:
        """Find every state, or raise `CannotProve`. They are finite with whole distances."""
        start = self.states[0][0][0]
        if self.distance(start, start) is None:
            raise CannotProve("the work function takes infinitely many values")
        listed = 0
        for state, _ in enumerate(self.states):
            for request in range(self.game.alphabet):
                known = len(self.states)
                self.options(state, request)
                listed += sum(map(len, self.states[known:]))
                each = ENTRY_BYTES * listed / len(self.states)
                budget.spend("work functions", len(self.states), each, self.take_work())
            if len(self.states) > MAX_WORK_FUNCTIONS:
                raise BudgetExceeded(f"the work function takes over {MAX_WORK_FUNCTIONS:,} values")


KINDS = {kind.kind: kind for kind in (OwnSolution, WorkFunctions)}
