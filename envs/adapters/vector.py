"""Any problem as a native batched Gymnasium environment."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ...errors import InputError, boolean, shown, unknown
from ..core.batch import checked_actions
from ..core.game import Game, Info
from ..core.requests import is_sequence
from ..registry import make_game
from .episodes import Episodes, checked_step_limit, seed_from
from .rendering import RENDER_MODES, checked_mode
from .single import given_requests


class EpisodesVectorEnv(VectorEnv):
    """Gymnasium's view of `Episodes`. It resets and restarts its rows as `SyncVectorEnv` does."""

    def __init__(
        self,
        episodes: Episodes,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
    ) -> None:
        self.autoreset_mode = _checked_autoreset_mode(autoreset_mode)
        self.metadata = {
            "autoreset_mode": self.autoreset_mode,
            "render_modes": RENDER_MODES,
            "render_fps": 4,
        }
        self.episodes, self.game, self.num_envs = episodes, episodes.game, episodes.count
        self.single_observation_space = episodes.observation_space
        self.single_action_space = episodes.action_space
        self.observation_space = batch_space(episodes.observation_space, self.num_envs)
        self.action_space = batch_space(episodes.action_space, self.num_envs)
        self._everywhere = np.ones(self.num_envs, bool)
        self._everywhere.flags.writeable = False
        self._masks: dict[str, np.ndarray] = {}
        self._begun = False
        self._step_limit = checked_step_limit(max_episode_steps)
        self._steps = np.zeros(self.num_envs, np.int64)  # Counted only under a limit.

    @VectorEnv.np_random.setter
    def np_random(self, value: np.random.Generator) -> None:
        """The episodes that begin from now on follow from this generator."""
        self._np_random = value
        self._np_random_seed = -1
        self.episodes.seed(seed_from(value))

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[np.ndarray, Info]:
        chosen = self._everywhere
        if isinstance(options, Mapping) and "reset_mask" in options:
            options = dict(options)
            chosen = _checked_reset_mask(options.pop("reset_mask"), self.num_envs)
        rows, given = np.flatnonzero(chosen), given_requests(self.game, options)
        partial = len(rows) < self.num_envs
        if partial and not self._begun:
            raise InputError("The episodes have not begun; the first reset() must reset them all.")
        if seed is not None:
            self.episodes.reseed(rows, seed)
            super().reset(seed=int(self.episodes.instances.seeds[0]))
        self.episodes.restart(rows, given)
        self._steps[rows] = 0
        self._begun = True
        infos = _only(self._infos(), chosen) if partial else self._infos()
        return self.episodes.observations.copy(), infos

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, Info]:
        if not self._begun:
            raise InputError("The episodes have not begun; call reset() first.")
        episodes = self.episodes
        limit = self._step_limit
        finished = (episodes.done | (self._steps >= limit) if limit else episodes.done).nonzero()[0]
        if len(finished) and self.autoreset_mode is AutoresetMode.DISABLED:
            raise InputError(
                f"The episode in environment {finished[0]} is over, and autoreset is disabled; "
                'call reset(options={"reset_mask": terminated | truncated}) first.'
            )
        episodes.step(self._checked_actions(actions, ignored=finished))
        if len(finished):
            episodes.restart(finished)
        rewards, terminated = episodes.rewards.copy(), episodes.done.copy()
        infos = self._infos()
        if limit:
            self._steps += 1
            self._steps[finished] = 0
            truncated = self._steps >= limit
            ended = terminated | truncated
        else:
            truncated = np.zeros(self.num_envs, bool)
            ended = terminated
        if self.autoreset_mode is AutoresetMode.SAME_STEP and ended.any():
            infos = self._restart_at_once(ended, infos)
        return episodes.observations.copy(), rewards, terminated, truncated, infos

    def _checked_actions(self, actions: Any, ignored: np.ndarray) -> np.ndarray:
        """A row that is about to restart takes no action, so anything may stand in its place."""
        space = self.single_action_space
        try:
            return checked_actions(space, actions, self.num_envs)
        except InputError:
            if not len(ignored) or not is_sequence(actions) or len(actions) != self.num_envs:
                raise
        actions = list(actions)
        for row in ignored:
            actions[row] = getattr(space, "low", 0)
        each_checked = [checked_actions(space, action, 1) for action in actions]
        return np.concatenate(each_checked)

    def _restart_at_once(self, ended: np.ndarray, last_infos: Info) -> Info:
        """Returns the new infos, which also hold how each of these episodes ended."""
        rows = np.flatnonzero(ended)
        last_observations = np.full(self.num_envs, None, object)
        for row, observation in zip(rows, self.episodes.observations[rows], strict=True):
            last_observations[row] = observation
        self.episodes.restart(rows)
        self._steps[rows] = 0
        return self._infos() | {
            "final_obs": last_observations,
            "_final_obs": ended.copy(),
            "final_info": _only(last_infos, ended),
            "_final_info": ended.copy(),
        }

    def action_masks(self) -> np.ndarray:
        return self.episodes.action_masks()

    def _infos(self) -> Info:
        infos = self.episodes.infos()
        self._masks = self._masks or {f"_{name}": self._everywhere for name in infos}
        return infos | self._masks


class GameVectorEnv(EpisodesVectorEnv):
    """What `gymnasium.make_vec` builds. Rendering shows each row's present moment only."""

    def __init__(
        self,
        problem: str | type[Game],
        num_envs: int = 1,
        render_mode: str | None = None,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        trainer_info: bool = False,
        **parameters: Any,
    ) -> None:
        episodes = Episodes(make_game(problem, **parameters), num_envs)
        super().__init__(episodes, autoreset_mode, max_episode_steps)
        self.render_mode = checked_mode(render_mode)
        self._trainer_info = boolean("trainer_info", trainer_info)

    def _infos(self) -> Info:
        infos = super()._infos()
        if self._trainer_info and "action_mask" in infos:
            infos["action_mask"] = self.action_masks().astype(np.int8)
        return infos

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        if not self._begun:
            raise InputError("There is nothing to render; call reset() first.")
        return tuple(self.episodes.render(row, self.render_mode) for row in range(self.num_envs))


def _checked_autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    try:
        return AutoresetMode(mode)
    except ValueError:
        raise unknown("autoreset_mode", mode, [each.value for each in AutoresetMode]) from None


def _checked_reset_mask(mask: object, count: int) -> np.ndarray:
    if not isinstance(mask, np.ndarray) or mask.dtype != bool or mask.shape != (count,):
        raise InputError(f"reset_mask must be a NumPy array of {count} bools, not {shown(mask)}.")
    if not mask.any():
        raise InputError("reset_mask must be true for at least one environment.")
    return mask


def _only(infos: Info, chosen: np.ndarray) -> Info:
    """The infos of the chosen rows. Elsewhere each value is 0, and its "_name" mask is false."""
    kept = {name: values.copy() for name, values in infos.items()}
    for values in kept.values():
        values[~chosen] = 0
    return kept
