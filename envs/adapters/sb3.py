"""A batch of episodes as a Stable-Baselines3 `VecEnv`."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from ...errors import InputError
from ..core.batch import checked_actions
from ..core.game import Info
from .episodes import Episodes, checked_step_limit, seed_from
from .rendering import checked_mode
from .single import given_requests

TRUNCATED = "TimeLimit.truncated"


class EpisodesVecEnv(VecEnv):
    """A finished row restarts in the same step, as Stable-Baselines3 expects."""

    def __init__(
        self,
        episodes: Episodes,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
    ) -> None:
        self.render_mode = checked_mode(render_mode)
        self._step_limit = checked_step_limit(max_episode_steps)
        self.episodes, self.game = episodes, episodes.game
        self._row_attributes: dict[str, dict[int, Any]] = {}  # What was set on some rows only.
        super().__init__(episodes.count, episodes.observation_space, episodes.action_space)
        self._returns, self._lengths = np.zeros(self.num_envs), np.zeros(self.num_envs, int)
        self._begun = False

    def reset(self) -> np.ndarray:
        if self._seeds[0] is not None:
            self.episodes.seed(self._seeds)  # pyright: ignore[reportArgumentType]
        rows = np.arange(self.num_envs)
        given = [given_requests(self.game, options) for options in self._options]
        if any(given):
            for row in rows:
                self.episodes.restart(rows[row : row + 1], given[row])
        else:
            self.episodes.restart(rows)
        self._reset_seeds()
        self._reset_options()
        self._returns[:], self._lengths[:] = 0, 0
        self._begun = True
        self.reset_infos = self._infos()
        for info in self.reset_infos:
            del info[TRUNCATED]
        return self.episodes.observations.copy()

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = checked_actions(self.action_space, actions, self.num_envs)

    def step_wait(self) -> VecEnvStepReturn:
        episodes = self.episodes
        episodes.step(self._actions)
        rewards, done, infos = (
            episodes.rewards.astype(np.float32),
            episodes.done.copy(),
            self._infos(),
        )
        self._returns += episodes.rewards
        self._lengths += 1
        if self._step_limit:
            for row in np.flatnonzero(~done & (self._lengths >= self._step_limit)):
                infos[row][TRUNCATED] = True
                done[row] = True
        if len(ended := done.nonzero()[0]):
            endings = self._returns[ended].tolist(), self._lengths[ended].tolist()
            last = episodes.observations[ended]
            for row, obs, total, length in zip(ended.tolist(), last, *endings, strict=True):
                infos[row].update(terminal_observation=obs, episode={"r": total, "l": length})
            self._returns[ended], self._lengths[ended] = 0, 0
            episodes.restart(ended)
        return episodes.observations.copy(), rewards, done, infos

    def _infos(self) -> list[dict[str, Any]]:
        """The totals only. `get_attr("infos")` has the rest."""
        columns = (column.tolist() for column in self.episodes.totals().values())
        return [
            {"alg": alg, "opt": opt, "ratio": ratio, TRUNCATED: False}
            for alg, opt, ratio in zip(*columns, strict=True)
        ]

    def get_images(self) -> Sequence[np.ndarray | None]:
        if self.render_mode != "rgb_array":
            return [None] * self.num_envs
        return self.env_method("render")

    def close(self) -> None:
        pass

    def _rows(self, indices: VecEnvIndices) -> list[int]:
        return np.arange(self.num_envs)[list(self._get_indices(indices))].tolist()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        rows = self._rows(indices)
        if attr_name == "infos":
            return [self.episodes.info(row) for row in rows]
        own = self._row_attributes.get(attr_name, {})
        return [own[row] if row in own else getattr(self, attr_name) for row in rows]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        rows = self._rows(indices)
        if attr_name == "np_random":
            self.episodes.reseed(np.array(rows, int), seed_from(value))
        if len(set(rows)) == self.num_envs:
            self._row_attributes.pop(attr_name, None)
            setattr(self, attr_name, value)
        else:
            self._row_attributes.setdefault(attr_name, {}).update(dict.fromkeys(rows, value))

    def action_masks(self) -> np.ndarray:
        return self.episodes.action_masks()

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        """A row has `reset`, `render` and `action_masks`. Any other method is the whole batch's."""
        rows = self._rows(indices)
        if method_name == "reset":
            return [self._reset_row(row, *args, **kwargs) for row in rows]
        if method_name == "render":
            if self.render_mode and not self._begun:
                raise InputError("There is nothing to render; call reset() first.")
            return [self.episodes.render(row, self.render_mode) for row in rows]
        method = getattr(self, method_name)
        if method_name != "action_masks" and len(set(rows)) < self.num_envs:
            raise InputError(f"{method_name} acts on the whole batch, so it takes no indices.")
        results: Sequence[Any] | None = method(*args, **kwargs)
        return [None if results is None else results[row] for row in rows]

    def _reset_row(
        self, row: int, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, Info]:
        rows, given = np.array([row]), given_requests(self.game, options)
        if seed is not None:
            self.episodes.reseed(rows, [seed] * self.num_envs)
        self.episodes.restart(rows, given)
        self._returns[row], self._lengths[row] = 0, 0
        return self.episodes.observations[row].copy(), self.episodes.info(row)

    def env_is_wrapped(
        self, wrapper_class: type[gymnasium.Wrapper], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
