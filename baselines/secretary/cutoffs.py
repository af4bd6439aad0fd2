"""Rules that pass r candidates, then hire the first who is the best so far.

With the best r, near n/e, no rule hires the best of all more often (Lindley, 1961; Dynkin, 1963).
"""

import math

import numpy as np

from ...envs.core.game import Info
from ...envs.core.stopping import CONTINUE, STOP
from ...envs.secretary.game import Secretary
from ...policies.counting import Counting
from ...policies.policy import Theorem


def chances_of_winning(n: int) -> np.ndarray:
    """For each r below n: (r/n)(1/r + ... + 1/(n - 1)), or 1/n for r = 0."""
    passed = np.arange(1, n)
    return np.concatenate([[1 / n], passed / n * np.cumsum(1 / passed[::-1])[::-1]])


class Cutoff(Counting[Secretary]):
    """Pass `cutoff(n)` candidates, then hire the next record. Memory: how many were passed."""

    def __init__(self, game: Secretary) -> None:
        super().__init__(game)
        self.passes = self.cutoff(game.length)

    def cutoff(self, n: int) -> int:
        raise NotImplementedError

    def theorem(self) -> Theorem:
        # With a hidden count, the adversary sends no more candidates than will be passed.
        lost = self.game.hidden_count and self.passes > 0
        ratio = 0.0 if lost else float(chances_of_winning(self.game.length)[self.passes])
        return Theorem(ratio, 0, "oblivious", "Lindley (1961); Dynkin (1963), in random order")

    def choose(self, memory: int, obs: np.ndarray | None, info: Info) -> int:
        return STOP if memory >= self.passes and info["record"] else CONTINUE


class Half(Cutoff):
    """r = n/2, which wins at least a quarter of the time."""

    name = "half"

    def cutoff(self, n: int) -> int:
        return n // 2


class OneOverE(Cutoff):
    """r = n/e, whose chance of winning tends to 1/e."""

    name = "one-over-e"

    def cutoff(self, n: int) -> int:
        return int(n / math.e)


class Optimal(Cutoff):
    """The best r for exactly n candidates. No rule does better on those."""

    name = "optimal"

    def cutoff(self, n: int) -> int:
        return int(np.argmax(chances_of_winning(n)))
