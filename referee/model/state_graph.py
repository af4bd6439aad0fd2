"""A game's rules as a graph of positions, explored on demand. It knows of no policy.

A position is the engine's state between two requests. The graph is made by running the problem's
own rules from each position, on every request and every action.
"""

import functools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from ...envs.core.batch import Batch, tracking
from ...envs.core.costs import Exact
from ...envs.core.game import Configuration, Game, Info
from ...envs.core.protocols import HasConfigurations, Renamable, symbols_of
from ...envs.core.requests import RequestBatch
from ...envs.core.rules import ALG, FREE, OPT, State, leaves, never_unfinished, nothing_to_settle
from ...errors import BudgetExceeded, CannotProve
from ...policies.validation import is_built_in
from .recency import move_to_front
from .units import cost_scale_of

STOPPED = -1  # In place of a position, once the policy has ended the episode.
MAX_BRANCHES = 1000  # Requests times actions.
HEAD_START = 1024  # In units. Totals that begin here show whether the rules add to them.


class DecisionPoint(NamedTuple):
    """A position with a request on show."""

    observation: np.ndarray
    info: Info
    outcomes: dict[int, tuple[Exact, int]]  # By action: the cost in units, and the next position.


class StateGraph:
    """Positions are numbered from 0, the start. Each step's cost is added to ALG.

    If `symmetric`, requests are named by recency. A user's problem whose costs are not such a sum
    raises `CannotProve`; `EpisodeGraph` is for those.
    """

    def __init__(self, game: Game, *, observed: bool, symmetric: bool) -> None:
        if game.unprovable:
            raise CannotProve(game.unprovable)
        if game.rules.unfinished is not never_unfinished:
            raise CannotProve("a request may take several steps")
        if not isinstance(game.action_space, spaces.Discrete):
            raise CannotProve("the actions are real numbers")
        self.actions, self.symbols = int(game.action_space.n), symbols_of(game)
        if self.actions * len(self.symbols) > MAX_BRANCHES:
            raise BudgetExceeded(
                f"each step has over {MAX_BRANCHES:,} pairs of a request and an action"
            )
        self.game, self.scale = self._tracking(game, observed), cost_scale_of(game)
        self.names = move_to_front(len(self.symbols)) if symmetric else None
        self.points: dict[int, list[DecisionPoint]] = {}  # By position, then by symbol.
        self._numbers: dict[bytes, int] = {}
        self._renamable = self.game if symmetric and isinstance(self.game, Renamable) else None
        self._states: list[bytes] = []
        self._in_units = functools.lru_cache(4096)(self.scale.units)
        batch = self._batch(1)
        batch.start(batch.rows)
        self._number(packed(self._kept(batch))[0].tobytes())

    def _tracking(self, game: Game, observed: bool) -> Game:
        game = tracking(game, observation=observed, optimum=False)
        if state_grows(game):
            raise CannotProve("the observation depends on the whole history at this size")
        if not is_built_in(type(game)) and game.rules.settle is not nothing_to_settle:
            raise CannotProve("the problem settles its costs only when the instance ends")
        return game

    def _batch(self, rows: int) -> Batch:
        return Batch(self.game, rows)

    def _kept(self, batch: Batch) -> State:
        """The arrays that make up a position."""
        return batch.state

    @property
    def bytes_each(self) -> int:
        """Roughly, what an explored position takes."""
        shown = 700 + 4 * self.game.observation_size + 120 * self.actions
        return len(self._states[0]) * self.actions + len(self.symbols) * shown

    def _number(self, state: bytes) -> int:
        if state not in self._numbers:
            self._numbers[state] = len(self._states)
            self._states.append(state)
        return self._numbers[state]

    def restored(self, positions: Sequence[int], copies: int = 1) -> Batch:
        """A batch with so many rows for each of these positions."""
        batch = self._batch(len(positions) * copies)
        stored = np.frombuffer(b"".join(self._states[each] for each in positions), np.uint8)
        _unpack(np.repeat(stored.reshape(len(positions), -1), copies, axis=0), self._kept(batch))
        return batch

    def explore(self, positions: Iterable[int]) -> int:
        """Fill in `points` for these positions. Returns how many were new."""
        new = [position for position in dict.fromkeys(positions) if position not in self.points]
        if not new:
            return 0
        count = len(self.symbols)
        shown = self.restored(new, count)
        shown.show(shown.rows, np.tile(self.symbols, len(new)))
        points = [
            DecisionPoint(shown.episode.observation[row], shown.seen(row), {})
            for row in shown.rows.tolist()
        ]
        forced = shown.episode.forced[:, None]
        rows, actions = np.nonzero((forced == FREE) | (forced == np.arange(self.actions)))
        outcomes = self._outcomes(shown, rows, actions)
        for row, action, outcome in zip(rows, actions.tolist(), outcomes, strict=True):
            points[row].outcomes[action] = outcome
        for j, position in enumerate(new):
            self.points[position] = points[j * count : (j + 1) * count]
        return len(new)

    def _served(
        self, shown: Batch, rows: np.ndarray, actions: np.ndarray, head_start: float = 0
    ) -> Batch:
        """A copy of each of these rows, after its action."""
        served = self._batch(len(rows))
        _unpack(packed(self._kept(shown))[rows], self._kept(served))
        served.episode.forced[:] = shown.episode.forced[rows]
        served.episode.totals[:, [ALG, OPT]] += head_start
        served.serve(served.rows, np.ascontiguousarray(actions))
        return served

    def _outcomes(
        self, shown: Batch, rows: np.ndarray, actions: np.ndarray
    ) -> list[tuple[Exact, int]]:
        served = self._served(shown, rows, actions)
        if not is_built_in(type(self.game)):
            head_start = HEAD_START * float(self.scale.unit)
            _require_a_sum(served, self._served(shown, rows, actions, head_start), head_start)
        self.game.normalise(served.state)
        if self.names is not None and self._renamable:
            self._renamable.rename(served.state, self.names[rows % len(self.symbols)])
        results = served.episode.totals[:, ALG].tolist(), served.episode.done, packed(served.state)
        return [
            (self._in_units(cost), STOPPED if stopped else self._number(state.tobytes()))
            for cost, stopped, state in zip(*results, strict=True)
        ]

    def configurations(self, positions: Sequence[int]) -> list[Configuration] | None:
        """The algorithm's configuration at each of these positions, if the problem has any."""
        if not isinstance(self.game, HasConfigurations):
            return None
        distinct, found = list(dict.fromkeys(positions)), {}
        for first in range(0, len(distinct), MAX_BRANCHES):
            some = distinct[first : first + MAX_BRANCHES]
            rows = np.sort(self.game.configurations(self.restored(some).state)).tolist()
            found.update(zip(some, map(tuple, rows), strict=True))
        return [found[position] for position in positions]

    def has_ended(self, position: int) -> bool:
        """Whether the policy has ended the episode, so that no request is shown here."""
        return position == STOPPED

    def explore_all(self, most_branches: int) -> None:
        """Every position that any policy can reach, or `CannotProve`."""
        if not self.game.finite:
            raise CannotProve("the observation takes infinitely many values")
        branches = len(self.symbols) * self.actions
        while len(self.points) < len(self):
            if len(self) * branches > most_branches:
                raise BudgetExceeded(f"the game has over {len(self):,} positions")
            done = len(self.points)
            self.explore(range(done, min(len(self), done + 4 * MAX_BRANCHES // branches)))

    def __len__(self) -> int:
        return len(self._states)


class EpisodeGraph(StateGraph):
    """Assumes nothing of the rules: a position holds the totals too, and is never normalised.

    So positions do not repeat, and it serves only for episodes of at most `horizon` requests. Its
    steps cost nothing; `final_totals` has what an episode came to.
    """

    def __init__(self, game: Game, horizon: int) -> None:
        self._horizon, self._ended = horizon, set()
        super().__init__(game, observed=True, symmetric=False)

    def _tracking(self, game: Game, observed: bool) -> Game:
        return game

    def _batch(self, rows: int) -> Batch:
        batch = Batch(self.game, rows)
        batch.reserve(self._horizon)
        return batch

    def _kept(self, batch: Batch) -> State:
        return batch.state, batch.episode.totals, batch.episode.done

    def _outcomes(
        self, shown: Batch, rows: np.ndarray, actions: np.ndarray
    ) -> list[tuple[Exact, int]]:
        served = self._served(shown, rows, actions)
        positions = [self._number(state.tobytes()) for state in packed(self._kept(served))]
        self._ended.update(np.array(positions)[served.episode.done].tolist())
        return [(0, position) for position in positions]

    def has_ended(self, position: int) -> bool:
        return position in self._ended

    def final_totals(self, positions: Sequence[int], symbols: np.ndarray) -> np.ndarray:
        """ALG and OPT, settled, for episodes that end here after these rows of symbols."""
        batch = self.restored(positions)
        batch.load(batch.rows, RequestBatch.full(self.symbols[symbols]))
        batch.settle(batch.rows)
        return batch.episode.totals[:, [ALG, OPT]]


def _require_a_sum(from_zero: Batch, from_head_start: Batch, head_start: float) -> None:
    if from_zero.episode.done.any():
        raise CannotProve("the problem lets a policy end the episode early")
    costs, later = (batch.episode.totals[:, ALG] for batch in (from_zero, from_head_start))
    if not np.allclose(costs + head_start, later, rtol=1e-12, atol=0):
        raise CannotProve("the problem's serve() assigns the totals, instead of adding to them")
    if (costs < 0).any():
        raise CannotProve("a step of the problem has a negative cost")


def _bytes_of(leaf: np.ndarray) -> np.ndarray:
    if not leaf.size:
        return np.zeros((len(leaf), 0), np.uint8)
    if leaf.dtype.hasobject:
        raise CannotProve("the problem's state holds Python objects, which cannot be compared")
    return leaf.reshape(len(leaf), -1).view(np.uint8)


def state_grows(game: Game) -> bool:
    """Whether the state keeps something for each request, and so never repeats."""
    short, long = ([leaf.shape for leaf in leaves(game.new_state(0, room))] for room in (1, 2))
    return short != long


def packed(state: State) -> np.ndarray:
    """A row of bytes for each row of the state."""
    return np.hstack([_bytes_of(leaf) for leaf in leaves(state)])


def _unpack(rows: np.ndarray, state: State) -> None:
    first = 0
    for raw in map(_bytes_of, leaves(state)):
        raw[:] = rows[:, first : first + raw.shape[1]]
        first += raw.shape[1]
