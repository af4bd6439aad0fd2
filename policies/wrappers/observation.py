"""A policy in an environment whose observation is not the one that it was trained on."""

from typing import Any

import numpy as np

from ...envs.core.batch import Batch, tracking
from ...envs.core.game import Game, Info
from ...envs.core.rules import FREE
from ...envs.registry import default_parameters
from ...errors import InputError
from ..policy import Policy

ADVICE = ("prediction", "predictions", "action_mask")  # The two games may differ in these.


class ObservationAdapter(Policy):
    """Plays in an environment whose observation is not the one that `inner` was trained on.

    It follows the requests in a private copy of the game, which has the right observation.
    """

    def __init__(self, game: Game, inner: Policy) -> None:
        super().__init__(game)
        if "candidates" in game.visible:
            raise InputError(f"{inner.name} needs an environment with its own candidates, or none.")
        self.inner, self.name, self.randomised = inner, inner.name, inner.randomised
        self.cautions, self.users_code = inner.cautions, inner.users_code

    def reset(self, seed: int | None = None) -> None:
        self._player = self.inner.clone()
        self._player.reset(seed)
        self._batch = Batch(tracking(self.inner.game, observation=True, optimum=False), 1)
        self._batch.start(self._batch.rows)

    def respond(self, obs: np.ndarray | None, info: Info) -> Any:
        if not hasattr(self, "_batch"):
            self.reset()
        batch = self._batch
        if batch.episode.served[0] >= batch.episode.requests.shape[1]:
            batch.reserve(2 * batch.episode.requests.shape[1])
        request = self.game.request_like(info, batch.episode.served.item())
        batch.show(batch.rows, np.array([request], self.game.request_type))
        own = batch.info(0)
        if any(own[name] != info[name] for name in self.game.visible if name not in ADVICE):
            raise InputError(
                f"{self.name} has lost track of the episode: reset it with the environment, "
                "and take every action that it returns."
            )
        action = self._player.respond(batch.episode.observation[0], own)
        batch.serve(batch.rows, np.array([action]))
        if info["forced"] != FREE:
            return info["forced"]
        return own["candidates"][action] if "candidates" in own else action


def viewing_of(game: Game) -> dict[str, Any]:
    """The parameters that shape only what a policy sees, defaults filled in."""
    chosen = {**default_parameters(type(game)), **game.spec.arguments}
    return {name: chosen[name] for name in game.viewing}


def seeing_its_own(game: Game, policy: Policy) -> Policy:
    """The policy, adapted if this game would show it other observations than its own does."""
    if viewing_of(policy.game) == viewing_of(game):
        return policy
    return ObservationAdapter(game, policy)
