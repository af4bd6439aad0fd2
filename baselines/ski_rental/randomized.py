"""The best randomised rule for ski rental, after Karlin, Manasse, McGeoch and Owicki (1994).

Buy on day i <= B with probability in proportion to (1 - 1/B)^(B - i). Every trip then has the same
ratio, 1/(1 - (1 - 1/B)^B), which tends to e/(e - 1).

The day is not drawn in advance, where an adaptive adversary could see it. Each morning, the rule
weighs buying today against buying on any later day, which gives the same distribution.
"""

import functools
from fractions import Fraction

import numpy as np

from ...envs.core.game import Info
from ...envs.core.stopping import CONTINUE, STOP
from ...envs.ski_rental.game import RentOrBuy
from ...errors import InputError
from ...policies.counting import Counting
from ...policies.lottery import Lottery
from ...policies.policy import Theorem

MAX_EXACT_DAYS = 100  # For a larger B, exact fractions have too many digits to be quick.


class Randomized(Counting[RentOrBuy]):
    """Buy on a random day up to B, the later the likelier. Memory: the days rented."""

    name = "randomized"
    randomised = True

    def __init__(self, game: RentOrBuy) -> None:
        super().__init__(game)
        buy, rent, _ = game.prices
        if buy != game.break_even * rent:
            raise InputError("randomized needs buy to be a whole multiple of rent; try solved.")

    def theorem(self) -> Theorem:
        days = self.game.break_even
        ratio = 1 / (1 - (1 - 1 / days) ** days)
        return Theorem(ratio, 0, "oblivious", "after Karlin, Manasse, McGeoch, Owicki (1994)")

    def choose(self, memory: int, obs: np.ndarray | None, info: Info) -> Lottery:
        break_even = self.game.break_even
        return rent_or_buy(max(0, break_even - 1 - memory), break_even)


@functools.lru_cache(maxsize=4096)
def rent_or_buy(later_days: int, break_even: int) -> Lottery:
    """Today's choice, for someone who must buy today or on one of so many later days."""
    exact = max(break_even, later_days) <= MAX_EXACT_DAYS
    decay = 1 - Fraction(1, break_even) if exact else 1 - 1 / break_even
    buy_today = decay**later_days
    buy_later = break_even * (1 - buy_today)  # The sum of the later days' weights.
    if isinstance(buy_today, Fraction) and isinstance(buy_later, Fraction):
        return Lottery([CONTINUE, STOP], [buy_later, buy_today])
    return Lottery.of_floats([buy_later, buy_today])
