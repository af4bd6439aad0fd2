"""Any problem as a Gymnasium environment."""

from collections.abc import Mapping
from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium import spaces

from ...errors import InputError, boolean, unknown, whole_number
from ..core.batch import Batch, checked_actions
from ..core.driver import REWARD
from ..core.game import Game, Info
from ..core.instance_buffer import InstanceBuffer
from ..core.requests import RequestBatch
from ..core.rules import FREE
from ..core.task_system import TaskSystem
from ..registry import default_parameters, game_class, make_game
from .episodes import Episodes, seed_from
from .rendering import RENDER_MODES, Frame, checked_mode, render

_WHOLE = (int, np.integer)


class UnexpectedKeyword(InputError, TypeError):
    """TorchRL passes `frameskip` to every environment, and drops it if Python's own error comes."""


class SkippedInfo(Info):
    """The info of a request that `skip_hits` passed over, with the observation that it had."""

    def __init__(self, info: Info, observation: np.ndarray) -> None:
        super().__init__(info)
        self.observation = observation


class GameEnv(gymnasium.Env):
    """One step serves one request. The problem's own end is `terminated`; nothing truncates.

    `info` holds the running totals `alg` and `opt` and their `ratio`; `forced`, the only possible
    action or -1; and the problem's visible state. With `skip_hits`, `skipped` lists the infos of
    the requests that were served without stopping.

    With `trainer_info`, `skipped` is only their number, so that a trainer can stack infos, and
    `action_mask` is the array that `Discrete.sample` takes.
    """

    metadata: ClassVar[dict[str, Any]] = {"render_modes": RENDER_MODES, "render_fps": 4}  # pyright: ignore[reportIncompatibleVariableOverride]

    def __init__(
        self,
        problem: str | type[Game] | type[TaskSystem],
        render_mode: str | None = None,
        *,
        trainer_info: bool = False,
        **parameters: Any,
    ) -> None:
        if "frameskip" in parameters and "frameskip" not in default_parameters(game_class(problem)):
            raise UnexpectedKeyword("The problem got an unexpected keyword argument 'frameskip'.")
        self._trainer_info = boolean("trainer_info", trainer_info)
        self.game = game = make_game(problem, **parameters)
        self.render_mode = checked_mode(render_mode)
        self.observation_space, self.action_space = game.observation_space, game.action_space
        self._batch = Batch(game, 1)
        self._action = np.zeros(1, self._batch.action_type)
        self._choices = (
            int(game.action_space.n) if isinstance(game.action_space, spaces.Discrete) else 0
        )
        self._instances: InstanceBuffer | None = None
        self._history: list[Info] = []
        self._owed = 0.0
        self._over = True

    @gymnasium.Env.np_random.setter
    def np_random(self, value: np.random.Generator) -> None:
        """The episodes from the next `reset` on follow from this generator."""
        self._np_random = value
        self._np_random_seed = -1
        self._instances = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, Info]:
        given = None if options is None else given_requests(self.game, options)
        if seed is not None or self._instances is None:
            super().reset(seed=checked_seed(seed))
            first = (seed_from(self.np_random) if seed is None else int(seed)) % 2**64
            self._instances = InstanceBuffer(self.game.source, np.array([first], np.uint64))
        batch = self._batch
        if given is None:
            self._instances.load(batch, batch.rows)
        else:
            batch.load(batch.rows, given)
        batch.begin(batch.rows)
        self._owed, self._over = 0.0, False
        info = batch.info(0)
        if self.render_mode:
            self._history = [dict(info)]
        if self.game.spec.skip_hits:
            info = self._skip(info, keep_last=True)
        if self._trainer_info:
            info = self._for_trainers(info)
        return batch.episode.observation[0].copy(), info

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, Info]:
        if self._over:
            raise InputError("The episode is over or has not begun; call reset() first.")
        if isinstance(action, _WHOLE) and 0 <= action < self._choices:
            self._action[0] = action
        else:
            self._action[:] = checked_actions(self.action_space, action, 1)
        info = self._serve()
        if self.game.spec.skip_hits:
            info = self._skip(info, keep_last=False)
        if self._trainer_info:
            info = self._for_trainers(info)
        reward, self._owed = self._owed, 0.0
        return self._batch.episode.observation[0].copy(), reward, self._over, False, info

    def render(self) -> Frame:
        if self.render_mode and not self._history:
            raise InputError("There is nothing to render; call reset() first.")
        return render(self.game, self._history, self.render_mode)

    def action_masks(self) -> np.ndarray:
        return self._batch.action_masks()[0]

    def _for_trainers(self, info: Info) -> Info:
        if "skipped" in info:
            info["skipped"] = len(info["skipped"])
        if "action_mask" in info:
            info["action_mask"] = self.action_masks().astype(np.int8)
        return info

    def _serve(self) -> Info:
        batch = self._batch
        self._over = batch.step(self._action) > 0
        self._owed += batch.episode.totals.item(REWARD)
        info = batch.info(0)
        if self.render_mode:
            shown = self._history[-1]
            shown["action"] = self._action.item() if shown["forced"] == FREE else shown["forced"]
            self._history.append({**info, "over": self._over})
        return info

    def _skip(self, info: Info, keep_last: bool) -> Info:
        """Skip here rather than in the batch, so that a policy can be told what it missed."""
        episode, skipped = self._batch.episode, []
        while info["forced"] != FREE and not (
            keep_last and episode.served[0] == episode.length[0] - 1
        ):
            skipped.append(SkippedInfo(info, episode.observation[0].copy()))
            info = self._serve()
        return {**info, "skipped": skipped}


class EpisodesEnv(gymnasium.Env):
    """A single environment, from `Episodes` with one row: a seat, or a family of games."""

    metadata: ClassVar[dict[str, Any]] = GameEnv.metadata  # pyright: ignore[reportIncompatibleVariableOverride]

    def __init__(self, episodes: Episodes, render_mode: str | None = None) -> None:
        self.episodes, self.render_mode = episodes, checked_mode(render_mode)
        self.observation_space = episodes.observation_space
        self.action_space = episodes.action_space

    @property
    def game(self) -> Game:
        """The game of the present episode."""
        return self.episodes.batch_of(0).game

    @gymnasium.Env.np_random.setter
    def np_random(self, value: np.random.Generator) -> None:
        """The episodes from the next `reset` on follow from this generator."""
        self._np_random = value
        self._np_random_seed = -1
        self.episodes.seed(seed_from(value))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, Info]:
        seed, episodes = checked_seed(seed), self.episodes
        super().reset(seed=seed)
        if seed is not None:
            episodes.seed(seed)
        episodes.restart(episodes.batch.rows, given_requests(self.game, options))
        return episodes.observations[0].copy(), episodes.info(0)

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, Info]:
        episodes = self.episodes
        if episodes.done[0]:
            raise InputError("The episode is over or has not begun; call reset() first.")
        episodes.step(checked_actions(self.action_space, action, 1))
        observation, reward = episodes.observations[0].copy(), episodes.rewards.item()
        return observation, reward, episodes.done.item(), False, episodes.info(0)

    def render(self) -> Frame:
        return self.episodes.render(0, self.render_mode)

    def action_masks(self) -> np.ndarray:
        return self.episodes.action_masks()[0]


def checked_seed(seed: object) -> int | None:
    return None if seed is None else whole_number("seed", seed, 0)


def given_requests(game: Game, options: dict[str, Any] | None) -> RequestBatch | None:
    """The instance that `reset(options=...)` asks for, if any."""
    if options is not None and not isinstance(options, Mapping):
        raise InputError(f'options must be like {{"requests": [...]}}, not {options!r:.60}.')
    if not options:
        return None
    for name in options:
        if name != "requests":
            raise unknown("reset option", name, ["requests"])
    return RequestBatch.of([game.validate_requests(options["requests"])])
