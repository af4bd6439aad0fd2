"""Three ways to write an eviction rule, each certified.

From the shell: ratiogym certify paging k=3 pages=5 -p examples/own_policy.py:oldest
"""

from typing import Any

import numpy as np

import ratiogym


def oldest(obs: np.ndarray) -> int:
    """A function of the observation. It may also return a probability for each slot."""
    return int(ratiogym.observation_fields(obs, "paging").recency.argmax())


class RoundRobin:
    """An object that keeps its own state, and is shown every request."""

    def reset(self, seed: int | None = None) -> None:
        self.turn = 0

    def act(self, obs: np.ndarray, info: dict[str, Any]) -> int:
        slot = self.turn
        if info["forced"] == ratiogym.FREE:  # There is a choice.
            self.turn = (slot + 1) % len(info["cache"])
        return slot


class SpareTheLast(ratiogym.Rule):
    """A rule states its memory and its chances: evict at random, but never the page used last."""

    randomised = symmetric = True

    def first_memory(self) -> int:
        return self.game.k - 1

    def choose(self, memory: int, obs: Any, info: dict[str, Any]) -> ratiogym.Lottery:
        return ratiogym.Lottery([slot for slot in range(self.game.k) if slot != memory])

    def remember(self, memory: int, action: int, obs: Any, info: dict[str, Any]) -> int:
        return action


if __name__ == "__main__":
    for policy in (oldest, RoundRobin, SpareTheLast):
        verdict = ratiogym.certify("paging", policy, k=2, pages=4)
        print(f"{policy.__name__}: {verdict.figure}")
