"""The policy's private game as numbered positions, which a rule's memory can hold."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ....envs.core.batch import Batch, tracking
from ....envs.core.costs import Exact
from ....envs.core.game import Configuration, Info
from ....envs.core.rules import ALG, OPT, leaves
from ....envs.weighted_paging.game import WeightedPaging
from ....errors import BudgetExceeded, CannotProve

MAX_CONFIGURATIONS = 200

WorkFunction = tuple[tuple[Configuration, Exact], ...]


class Position(NamedTuple):
    """The game between two requests. Positions with the same future are equal."""

    state: tuple[bytes, ...]  # The engine's arrays.
    # Only in weighted paging, where the engine's own optimum keeps the whole history.
    work_function: WorkFunction | None


class Step(NamedTuple):
    cost: float  # A whole number of units, as is the rise in OPT.
    rise: float
    position: int


class Positions:
    """Runs the game's own rules from any position. Number 0 is the start."""

    def __init__(self, game: Any, observed: bool) -> None:
        if not game.finite:
            raise CannotProve("the observation takes infinitely many values")
        if not game.cost_scale.whole:
            raise CannotProve("the costs have no common unit, so the credit's values never end")
        weighted = isinstance(game, WeightedPaging)
        self.game: Any = game
        self._batch = Batch(tracking(game, observation=observed, optimum=not weighted), 1)
        self._batch.start(self._batch.rows)
        self._positions: list[Position] = []
        self._numbers: dict[Position, int] = {}
        self._number(((self.game.offline_start(), 0),) if weighted else None)
        self.shown = functools.cache(self._shown)
        self.renamed = functools.cache(self._renamed)

    def _number(self, work_function: WorkFunction | None) -> int:
        """The position that the engine is now in."""
        self.game.normalise(self._batch.state)
        state = tuple(leaf.tobytes() for leaf in leaves(self._batch.state))
        position = Position(state, work_function)
        if position not in self._numbers:
            self._numbers[position] = len(self._positions)
            self._positions.append(position)
        return self._numbers[position]

    def _restore(self, position: int) -> None:
        arrays = leaves(self._batch.state)
        for leaf, saved in zip(arrays, self._positions[position].state, strict=True):
            leaf[:] = np.frombuffer(saved, leaf.dtype).reshape(leaf.shape)

    def _shown(self, position: int, request: int) -> tuple[np.ndarray, Info]:
        self._restore(position)
        self._batch.show(self._batch.rows, np.array([request], self.game.request_type))
        return self._batch.episode.observation[0].copy(), self._batch.seen(0)

    def step(self, position: int, request: int, action: int) -> Step:
        batch, units = self._batch, self.game.cost_scale.units
        self._shown(position, request)
        batch.episode.totals[:] = 0
        batch.serve(batch.rows, np.array([action], batch.action_type))
        cost, rise = units(batch.episode.totals.item(ALG)), units(batch.episode.totals.item(OPT))
        if work_function := self._positions[position].work_function:
            rise, work_function = self._advanced(work_function, request)
        return Step(float(cost), float(rise), self._number(work_function))

    def _renamed(self, position: int, names: Sequence[int]) -> int:
        self._restore(position)
        self.game.rename(self._batch.state, np.array([names]))
        return self._number(None)

    def _advanced(self, work_function: WorkFunction, request: int) -> tuple[Exact, WorkFunction]:
        """The rise in OPT, and each configuration's cost above OPT unless another implies it."""
        game, units = self.game, self.game.cost_scale.units
        reached = sorted(
            (total + units(cost), to)
            for at, total in work_function
            for cost, to in game.offline_moves(at, request)
        )
        kept: dict[Configuration, Exact] = {}
        for total, to in reached:
            if all(kept[at] + units(game.offline_distance(at, to)) > total for at in kept):
                kept[to] = total
            if len(kept) > MAX_CONFIGURATIONS:
                raise BudgetExceeded(f"a work function lists over {len(kept):,} configurations")
        rise = reached[0][0]
        return rise, tuple((to, total - rise) for to, total in kept.items())
