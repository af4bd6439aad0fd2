"""The policy's private game as numbered positions, which a rule's memory can hold."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..envs.core.batch import Batch, tracking
from ..envs.core.costs import CostScale
from ..envs.core.game import Game, Info
from ..envs.core.protocols import Renamable
from ..envs.core.rules import ALG, OPT, Snapshot, restore, snapshot
from ..errors import CannotProve
from ..referee.model.offline import WorkFunctions
from ..referee.model.state_graph import state_grows


class Position(NamedTuple):
    """The game between two requests. Positions with the same future are equal."""

    state: Snapshot  # The engine's arrays.
    work_function: int  # Where the engine's own optimum would keep the whole history; else 0.


class Step(NamedTuple):
    cost: float  # A whole number of units, as is the rise in OPT.
    rise: float
    position: int


class Positions:
    """Runs the game's own rules from any position. Number 0 is the start."""

    def __init__(self, game: Game, observed: bool, scale: CostScale) -> None:
        if not game.finite:
            raise CannotProve("the observation takes infinitely many values")
        if not scale.whole:
            raise CannotProve("the costs have no common unit, so the credit's values never end")
        grows = state_grows(tracking(game, observation=observed, optimum=True))
        self.game, self._scale = game, scale
        self._work_functions = WorkFunctions(game, None) if grows else None
        self._batch = Batch(tracking(game, observation=observed, optimum=not grows), 1)
        self._batch.start(self._batch.rows)
        self._positions: list[Position] = []
        self._numbers: dict[Position, int] = {}
        self._number(0)
        self.shown = functools.cache(self._shown)
        self.renamed = functools.cache(self._renamed)

    def _number(self, work_function: int) -> int:
        """The position that the engine is now in."""
        self.game.normalise(self._batch.state)
        position = Position(snapshot(self._batch.state), work_function)
        if position not in self._numbers:
            self._numbers[position] = len(self._positions)
            self._positions.append(position)
        return self._numbers[position]

    def _restore(self, position: int) -> None:
        restore(self._batch.state, self._positions[position].state)

    def _shown(self, position: int, request: int) -> tuple[np.ndarray, Info]:
        self._restore(position)
        self._batch.show(self._batch.rows, np.array([request], self.game.request_type))
        return self._batch.episode.observation[0].copy(), self._batch.seen(0)

    def step(self, position: int, request: int, action: int) -> Step:
        batch, units = self._batch, self._scale.units
        self._shown(position, request)
        batch.episode.totals[:] = 0
        batch.serve(batch.rows, np.array([action], batch.action_type))
        cost, rise = units(batch.episode.totals.item(ALG)), units(batch.episode.totals.item(OPT))
        work_function = self._positions[position].work_function
        if self._work_functions:
            ((rise, work_function),) = self._work_functions.options(work_function, request)
        return Step(float(cost), float(rise), self._number(work_function))

    def _renamed(self, position: int, names: Sequence[int]) -> int:
        self._restore(position)
        assert isinstance(self.game, Renamable)
        self.game.rename(self._batch.state, np.array([names]))
        return self._number(0)
