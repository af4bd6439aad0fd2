"""The duel as a PettingZoo AEC game."""

from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from pettingzoo import AECEnv

from ...errors import InputError, one_of
from ..core.batch import checked_actions
from ..core.duel import Duel, adversary_spaces, check_payment
from ..core.game import Game, Info
from ..core.streams import derive
from .duels import ADVERSARY, ALGORITHM
from .episodes import row_seeds
from .rendering import RENDER_MODES, Frame, checked_mode, render


class DuelEnv(AECEnv):
    """The two take turns, the adversary first. Both are paid once, at the end, in the ratio.

    The algorithm keeps its turns after it has stopped, with a blank observation, so that the
    order of play tells an oblivious adversary nothing.
    """

    metadata: ClassVar[dict[str, Any]] = {  # pyright: ignore[reportIncompatibleVariableOverride]
        "name": "ratiogym_duel_v0",
        "render_modes": RENDER_MODES,
        "is_parallelizable": False,
        "render_fps": 4,
    }

    def __init__(self, game: Game, adaptive: bool, render_mode: str | None = None) -> None:
        super().__init__()
        check_payment(game)
        if game.spec.parameters.get("requests") is not None:
            raise InputError("In a duel the adversary makes the requests.")
        self.game, self.render_mode = game, checked_mode(render_mode)
        self.adaptive = adaptive
        self.possible_agents = [ADVERSARY, ALGORITHM]
        self._duel = Duel(game, 1, adaptive)
        self._row = self._duel.batch.rows
        observations, moves = adversary_spaces(game)
        self.observation_spaces = {ADVERSARY: observations, ALGORITHM: game.observation_space}
        self.action_spaces = {ADVERSARY: moves, ALGORITHM: game.action_space}
        self._seed, self._episode = row_seeds(None, 1), 0
        self.agents = []
        self._asked = False
        self._history: list[Info] = []

    def observation_space(self, agent: str) -> spaces.Space:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict | None = None) -> None:
        # Other options pass, because PettingZoo's API test sends one of its own.
        if isinstance(options, dict) and "requests" in options:
            raise InputError("In a duel the adversary makes the requests.")
        if seed is not None:
            self._seed, self._episode = row_seeds(seed, 1), 0
        self._duel.start(self._row, derive(self._seed, self._episode))
        self._episode += 1
        self.agents, self.agent_selection = list(self.possible_agents), ADVERSARY
        self.rewards = dict.fromkeys(self.agents, 0.0)
        self._cumulative_rewards = dict(self.rewards)
        self.terminations = dict.fromkeys(self.agents, False)
        self.truncations = dict(self.terminations)
        self._asked, self._history = False, []
        self._refresh_infos()

    def observe(self, agent: str) -> np.ndarray:
        if one_of("agent", agent, self.possible_agents) == ADVERSARY:
            return self._duel.adversary_view(self._row)[0]
        observation = self._duel.batch.episode.observation[0]
        return observation.copy() if self._asked else np.zeros_like(observation)

    def step(self, action: Any) -> None:
        if not self.agents:
            raise InputError("The duel is over or has not begun; call reset() first.")
        agent, duel = self.agent_selection, self._duel
        if self.terminations[agent]:
            self._was_dead_step(action)
            return
        chosen = checked_actions(self.action_space(agent), action, 1)
        if agent == ADVERSARY:
            self._asked = len(duel.request(self._row, chosen)) > 0
            # Even the last request is followed by the algorithm's turn, stopped or not.
            over = bool(duel.over[0]) and chosen[0] == duel.end and duel.made[0] < self.game.length
        else:
            if self._asked:
                shown = duel.batch.info(0)
                taken = chosen.item() if shown["forced"] < 0 else shown["forced"]
                self._history.append({**shown, "action": taken})
                duel.serve(self._row, chosen)
            self._asked, over = False, bool(duel.over[0])
        self.agent_selection = ALGORITHM if agent == ADVERSARY else ADVERSARY
        if over:
            payoff = float(duel.payoff[0])
            self.rewards = {ADVERSARY: -payoff, ALGORITHM: payoff}
            self.terminations = dict.fromkeys(self.agents, True)
            self._accumulate_rewards()
        self._refresh_infos()

    def _refresh_infos(self) -> None:
        info, over = self._duel.batch.info(0), self.terminations[ADVERSARY]
        if not self._asked:
            info["forced"] = 0
        if "action_mask" in info:  # PettingZoo hands it to `Discrete.sample`, which wants this.
            info["action_mask"] = np.array(info["action_mask"], np.int8)
        totals = {name: info[name] for name in ("alg", "opt", "ratio")}
        self.infos = {ADVERSARY: totals if over else {}, ALGORITHM: info}

    def render(self) -> Frame:
        if self.render_mode and not self._episode:
            raise InputError("There is nothing to render; call reset() first.")
        now = {**self._duel.batch.info(0), "over": not self._asked}
        return render(self.game, [*self._history, now], self.render_mode)

    def close(self) -> None:
        pass
