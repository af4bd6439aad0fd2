"""A batch of episodes of one game: the engine behind every view and behind the referee."""

import copy
from typing import Any

import numpy as np
from gymnasium import spaces

from ...compiler import Shortcut
from ...errors import InputError
from . import metering
from .driver import REWARD, EpisodeState, driver_for
from .game import Game, Info
from .requests import RequestBatch
from .rules import ALG, FREE, OPT, leaves
from .spec import REWARDS

MAX_BYTES = 8 * 2**30
_ATTACHED = ("_driver", "_begin", "_step", "_shown")


class Batch:
    def __init__(self, game: Game, rows: int, *, skip_hits: bool = False) -> None:
        check_room(game, rows, 1)
        self.game = game
        self.rows = np.arange(rows)
        self.skip_hits = skip_hits
        self.action_type = np.int64 if isinstance(game.action_space, spaces.Discrete) else float
        self._payment = (REWARDS.index(game.spec.reward), 1.0 if game.maximise else -1.0)
        self.state = game.new_state(rows, 1)
        self.episode = EpisodeState(
            requests=np.zeros((rows, 1), game.request_type),
            length=np.zeros(rows, np.int64),
            served=np.zeros(rows, np.int64),
            forced=np.full(rows, FREE, np.int64),
            done=np.ones(rows, bool),
            totals=np.zeros((rows, REWARD + 1)),
            observation=np.zeros((rows, game.observation_size), np.float32),
        )
        self._attach()

    def _attach(self) -> None:
        """Set up the shortcuts into the present arrays. They are not copied or pickled."""
        game = self.game
        self._driver = driver_for(game.rules)
        self._begin, self._step = Shortcut(self._driver.begin), Shortcut(self._driver.step)
        self._shown = [(name, game.field(self.state, name)) for name in game.visible]
        self._shown.append(("forced", self.episode.forced))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _ATTACHED}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._attach()

    def reserve(self, capacity: int) -> None:
        """Make room for this many requests an episode, without disturbing those under way."""
        if capacity > self.episode.requests.shape[1]:
            check_room(self.game, len(self.rows), capacity)
            state = self.game.new_state(len(self.rows), capacity)
            for new, old in zip(leaves(state), leaves(self.state), strict=True):
                new[tuple(map(slice, old.shape))] = old
            extra = capacity - self.episode.requests.shape[1]
            requests = np.pad(self.episode.requests, ((0, 0), (0, extra)), mode="edge")
            self.state, self.episode = state, self.episode._replace(requests=requests)
            self._attach()

    # Playing instances that are known in advance.

    def load(self, rows: np.ndarray, instances: RequestBatch) -> None:
        width = instances.requests.shape[1]
        self.reserve(width)
        if width == self.episode.requests.shape[1]:
            self.episode.requests[rows] = instances.requests
        else:
            self.episode.requests[rows, :width] = instances.requests
            self.episode.requests[rows, width:] = instances.requests[:, -1:]
        self.episode.length[rows] = instances.lengths
        if self.game.foresight:
            self.game.foresee(self.state, rows, instances)

    def begin(self, rows: np.ndarray) -> None:
        """Start the loaded instances of these rows, and show their first requests."""
        rows = np.ascontiguousarray(rows, np.int64)
        self._begin.call(self.game.constants, self.state, self.episode, rows, self.skip_hits)

    def step(self, actions: np.ndarray) -> int:
        """Act in every unfinished row. Returns how many episodes this ended."""
        actions, episode = np.ascontiguousarray(actions, self.action_type), self.episode
        arguments = self.game.constants, self.state, episode, actions, self.skip_hits
        if metering.count is None:
            return self._step.call(*arguments, *self._payment)
        served, was_done = episode.served.sum(), episode.done.copy()
        if ended := self._step.call(*arguments, *self._payment):
            self._meter_episodes(episode.done & ~was_done)
        metering.count.add_steps(episode.served.sum() - served)
        return ended

    def _meter_episodes(self, ended: np.ndarray) -> None:
        if metering.count and getattr(self.game.constants, "optimal", True):
            metering.count.add_episodes(*self.episode.totals[ended][:, [ALG, OPT]].sum(axis=0))

    def run_out(self) -> None:
        """Play every loaded instance to its end with action 0, for the sake of its optimum."""
        self._driver.run_out(self.game.constants, self.state, self.episode)

    # Playing requests as an adversary makes them.

    def start(self, rows: np.ndarray) -> None:
        refuse_foresight(self.game)
        self._driver.start(self.game.constants, self.state, self.episode, rows)

    def show(self, rows: np.ndarray, requests: np.ndarray) -> None:
        self._driver.show(self.game.constants, self.state, self.episode, rows, requests)

    def serve(self, rows: np.ndarray, actions: np.ndarray) -> None:
        self._driver.serve(self.game.constants, self.state, self.episode, rows, actions)
        if metering.count:
            metering.count.add_steps(len(rows))

    def settle(self, rows: np.ndarray) -> None:
        self._driver.settle(self.game.constants, self.state, self.episode, rows)
        self._meter_episodes(rows)

    # What the agent is told.

    def seen(self, row: int) -> Info:
        """The part of a row's info that takes finitely many values."""
        info = {}
        for name, array in self._shown:
            info[name] = array.item(row) if array.ndim == 1 else array[row].tolist()
        return info

    def info(self, row: int) -> Info:
        info = self.seen(row)
        info["alg"], info["opt"], info["ratio"], _, _ = self.episode.totals[row].tolist()
        return info

    def infos(self) -> dict[str, np.ndarray]:
        """Every row's info, as an array for each key."""
        return {name: array.copy() for name, array in self._shown} | self.totals()

    def totals(self) -> dict[str, np.ndarray]:
        totals = self.episode.totals.T[:3].copy()
        return {"alg": totals[0], "opt": totals[1], "ratio": totals[2]}

    def action_masks(self) -> np.ndarray:
        """Which actions mean what they say, as sb3-contrib's MaskablePPO asks."""
        masks = np.ones((len(self.rows), getattr(self.game.action_space, "n", 1)), bool)
        if "action_mask" in self.game.visible:
            masks &= self.game.field(self.state, "action_mask")
        return masks | ~masks.any(axis=1, keepdims=True)


def refuse_foresight(game: Game) -> None:
    if game.foresight:
        raise InputError(
            f"{game.foresight} need the whole sequence in advance, so they cannot be used where "
            "requests are made one at a time, as in a duel or inside a shield."
        )


def tracking(game: Game, *, observation: bool, optimum: bool) -> Game:
    """The same game, allowed to skip the work of observing or of keeping up the optimum.

    Rules that can save work have `observed` and `optimal` among their constants.
    """
    if "observed" not in getattr(game.constants, "_fields", ()):
        return game
    lighter = copy.copy(game)
    lighter.constants = game.constants._replace(observed=observation, optimal=optimum)
    return lighter


def bytes_per_row(game: Game, capacity: int) -> int:
    """Memory for one episode. A batch of no rows has the shapes, and costs nothing."""
    arrays = leaves(game.new_state(0, capacity))
    state = sum(array.itemsize * int(np.prod(array.shape[1:])) for array in arrays)
    return state + 8 * capacity + 4 * game.observation_size


def check_room(game: Game, rows: int, capacity: int) -> None:
    needed = bytes_per_row(game, capacity) * rows
    if needed > MAX_BYTES:
        raise InputError(
            f"{rows:,} episode(s) of {capacity:,} requests at this size need "
            f"{needed / 2**30:,.0f} GiB, over the limit of {MAX_BYTES // 2**30} GiB."
        )


def checked_actions(space: spaces.Space, actions: Any, count: int) -> np.ndarray:
    """`count` actions as the rules take them, or an error that names one outside the space."""
    try:
        array = np.asarray(actions)
    except ValueError:  # Rows of uneven length.
        array = None
    if array is None or array.dtype.kind not in "biuf" or array.size != count:
        raise InputError(f"Expected {count} action(s) from {space}, not {actions!r:.60}.")
    array = array.reshape(count)
    # The usual case, in one pass: as unsigned numbers, negative ones are too large.
    usual = array.dtype == np.int64 and isinstance(space, spaces.Discrete)
    if usual and np.maximum.reduce(array.view(np.uint64), initial=0) < int(space.n):  # pyright: ignore[reportAttributeAccessIssue]
        return np.ascontiguousarray(array)
    if isinstance(space, spaces.Discrete):
        low, high, kind = 0, space.n - 1, np.int64
    else:
        assert isinstance(space, spaces.Box)
        low, high, kind = space.low[0], space.high[0], np.float64
    fractional = kind is np.int64 and array.dtype.kind == "f"
    within = count == 0 or (low <= array.min() and array.max() <= high)
    if not within or (fractional and (array % 1).any()):
        inside = (low <= array) & (array <= high) & (not fractional or array == np.floor(array))
        raise InputError(f"The action {array[np.argmin(inside)]} is outside the space {space}.")
    return np.ascontiguousarray(array, kind)
