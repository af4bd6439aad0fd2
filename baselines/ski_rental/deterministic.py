"""The deterministic rules, each of which buys on a fixed day, or never.

The best day is B, the break-even day, for a ratio of 2 - 1/B (Karlin, Manasse, Rudolph, Sleator,
1988). The worst trip for any of them ends just after the purchase.
"""

import math
from fractions import Fraction

import numpy as np

from ...envs.core.game import Info
from ...envs.core.stopping import CONTINUE, STOP
from ...envs.ski_rental.game import RentOrBuy
from ...policies.counting import Counting
from ...policies.policy import Rule, Theorem


class Patient(Rule[RentOrBuy]):
    """A rule that lets a fixed number of steps pass and then stops."""

    def patience(self) -> float:
        """How many steps it lets pass."""
        raise NotImplementedError

    def replay(self, requests: np.ndarray, seed: int) -> float | None:
        """Real durations can be millions of steps long."""
        return self.game.cost_of_stopping(self.patience(), len(requests))


class BreakEven(Counting[RentOrBuy], Patient):
    """Rent for B - 1 days and buy on day B.

    With prices in whole steps, no deterministic algorithm does better.
    """

    name = "break-even"
    source = "Karlin, Manasse, Rudolph, Sleator (1988)"

    def patience(self) -> int:
        return self.game.break_even - 1

    def theorem(self) -> Theorem:
        game, last = self.game, self.game.break_even
        ratio = Fraction(game.stop_value(last - 1, 0)) / game.optimum_of(last)
        return Theorem(float(ratio), 0, "adaptive", self.source)

    def choose(self, memory: int, obs: np.ndarray | None, info: Info) -> int:
        return STOP if memory >= self.patience() else CONTINUE


class BuyFirst(Rule[RentOrBuy]):
    """Buy at once. The worst trip lasts one day."""

    name = "buy-first"

    def theorem(self) -> Theorem:
        ratio = Fraction(self.game.stop_value(0, 0)) / self.game.optimum_of(1)
        return Theorem(float(ratio), 0, "adaptive", "by inspection of the shortest instance")

    def choose(self, memory: None, obs: np.ndarray | None, info: Info) -> int:
        return STOP


class NeverBuy(Patient):
    """Always rent."""

    name = "never-buy"

    def patience(self) -> float:
        return math.inf

    def theorem(self) -> Theorem:
        return Theorem.unbounded("by inspection of long instances")

    def choose(self, memory: None, obs: np.ndarray | None, info: Info) -> int:
        return CONTINUE
