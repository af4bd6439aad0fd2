"""A policy in a copy of its game that only the shield sees, where it is never overruled."""

from typing import NamedTuple

import numpy as np

from ..envs.core.batch import Batch, checked_actions, tracking
from ..envs.core.game import Info
from ..envs.core.rules import ALG, FREE, OPT
from ..policies.policy import Policy


class PrivateStep(NamedTuple):
    info: Info  # What the policy was shown.
    action: int
    cost: float
    rise: float  # In OPT.


class PrivateGame:
    """One episode of a policy's own game, with the policy's own observation and candidates."""

    def __init__(self, policy: Policy, seed: int | None) -> None:
        self.player = policy.clone()
        self.player.reset(seed)
        observed = policy.observes or "candidates" in policy.game.visible
        self._batch = Batch(tracking(policy.game, observation=observed, optimum=True), 1)
        self._batch.start(self._batch.rows)
        self._alg, self._opt = 0.0, 0.0

    @property
    def served(self) -> int:
        """How many requests are finished."""
        return self._batch.episode.served.item()

    def visible(self, name: str) -> np.ndarray:
        """One of the game's `visible` arrays, as it is now."""
        return self._batch.game.field(self._batch.state, name)[0]

    def step(self, request: int) -> PrivateStep:
        """Show the policy a request, and carry out its action."""
        batch = self._batch
        if self.served >= batch.episode.requests.shape[1]:
            batch.reserve(2 * batch.episode.requests.shape[1])
        batch.show(batch.rows, np.array([request], batch.game.request_type))
        ratio = self._alg / self._opt if self._opt else 1.0
        info = {**batch.seen(0), "alg": self._alg, "opt": self._opt, "ratio": ratio}
        answer = self.player.respond(batch.episode.observation[0], info)
        if info["forced"] == FREE:
            actions = checked_actions(batch.game.action_space, answer, 1)
        else:
            actions = np.array([info["forced"]], batch.action_type)

        # Totals that begin at 0 give this step's amounts without a subtraction's rounding.
        batch.episode.totals[:] = 0
        batch.serve(batch.rows, actions)
        cost, rise = batch.episode.totals.item(ALG), batch.episode.totals.item(OPT)
        self._alg, self._opt = self._alg + cost, self._opt + rise
        return PrivateStep(info, actions.item(), cost, rise)
