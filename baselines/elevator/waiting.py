"""Rules that wait a fixed time for the lift, and then climb.

This is ski rental in which waiting is renting and climbing is buying, so its rules carry over.
"""

import math
from fractions import Fraction

import numpy as np

from ...envs.core.game import Info
from ...envs.core.stopping import CONTINUE, STOP
from ...envs.ski_rental.game import RentOrBuy
from ...policies.counting import Counting
from ...policies.policy import Theorem
from ..ski_rental import deterministic
from ..ski_rental.deterministic import BuyFirst, NeverBuy, Patient


class BreakEven(deterministic.BreakEven):
    """Wait S - E, then climb: 2 - E/S. For whole S and E, no deterministic rule does better."""

    source = "by reduction to Karlin, Manasse, Rudolph, Sleator (1988)"


class WaitStairs(Counting[RentOrBuy], Patient):
    """Wait as long as the stairs would take, then climb: 2."""

    name = "wait-stairs"

    def patience(self) -> int:
        stairs, tick, _ = self.game.prices
        return math.ceil(Fraction(stairs, tick))

    def theorem(self) -> Theorem:
        stairs, tick, _ = self.game.prices
        ratio = Fraction(self.patience() * tick + stairs) / stairs
        return Theorem(float(ratio), 0, "adaptive", "by inspection of a lift that never comes")

    def choose(self, memory: int, obs: np.ndarray | None, info: Info) -> int:
        return STOP if memory >= self.patience() else CONTINUE


class Climb(BuyFirst):
    """Climb at once: S/E."""

    name = "climb"


class WaitForever(NeverBuy):
    """Never climb."""

    name = "wait-forever"
