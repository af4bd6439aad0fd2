"""A user's function as a policy."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from ...envs.core.game import Game, Info
from ..lottery import Lottery
from ..policy import Rule
from .answers import read_choice
from .calling import Signature


class FunctionRule(Rule):
    """`f(obs)` or `f(obs, info)`, returning an action or probabilities."""

    observes = randomised = True

    def __init__(self, game: Game, function: Callable[..., Any], name: str) -> None:
        super().__init__(game)
        self.function, self.name, self.users_code = function, name, (function,)
        self._signature = Signature(function, name)
        self.symmetric = not self._signature.takes_info  # Only the info shows names.

    def choose(self, memory: None, obs: Any, info: Info) -> int | Lottery:
        answer = self._signature.call(self.function, obs, info)
        return read_choice(answer, self.game.action_space, self.name)

    def choose_all(
        self, memories: Sequence[None], observations: np.ndarray, infos: Sequence[Info]
    ) -> Sequence[int | Lottery]:
        if self._signature.takes_info:
            return super().choose_all(memories, observations, infos)
        space = self.game.action_space
        actions = int(space.n) if isinstance(space, spaces.Discrete) else 0
        return [
            each
            if type(each) is int and 0 <= each < actions
            else read_choice(each, space, self.name)
            for each in map(self.function, observations.copy())
        ]
