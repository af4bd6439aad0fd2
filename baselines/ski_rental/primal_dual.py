"""Ski rental as a covering LP: minimise buy * x + rent * sum(z), with x + z_t >= 1 on each day.

The dual has a variable y_t <= rent for each day, and the one constraint sum(y) <= buy. Both
algorithms here raise it day by day (Buchbinder, Naor, 2009).
"""

import functools
import math
from fractions import Fraction

import numpy as np

from ...envs.core.costs import Exact
from ...envs.core.game import Info
from ...envs.core.stopping import CONTINUE, STOP
from ...envs.ski_rental.game import SkiRental
from ...policies.policy import Rule, Theorem
from ..covering import OnlineCovering


class PrimalDual(Rule[SkiRental]):
    """Raise the day's dual until a constraint is tight, and set that primal variable to 1.

    Complementary slackness holds with alpha = 1 and beta = 2, so the ratio is at most 2. Buying
    wins a tie, which makes every decision that of `break-even`. The memory is the dual's sum.
    """

    name = "primal-dual"

    def theorem(self) -> Theorem:
        buy, rent, _ = self.game.prices
        ratio = Fraction((self.game.break_even - 1) * rent + buy) / buy
        return Theorem(float(ratio), 0, "adaptive", "as break-even; Buchbinder, Naor (2009)")

    def dual(self, earlier: Exact) -> Exact:
        """How far today's dual variable can rise, given the sum of the earlier ones."""
        buy, rent, _ = self.game.prices
        return min(rent, buy - earlier)

    def first_memory(self) -> Exact:
        return 0

    def choose(self, memory: Exact, obs: np.ndarray | None, info: Info) -> int:
        buy, _, _ = self.game.prices
        return STOP if memory + self.dual(memory) == buy else CONTINUE

    def remember(self, memory: Exact, action: int, obs: np.ndarray | None, info: Info) -> Exact:
        return memory + self.dual(memory)


def fractional(game: SkiRental, requests: np.ndarray, seed: int) -> float:
    """Own a growing share of the skis and rent the rest: at most e/(e - 1) times the optimum."""
    # The share is whole on the break-even day, and later days are free.
    days = min(len(requests), game.break_even)
    buy, rent, _ = game.prices
    return _fractional_cost(float(buy), float(rent), days) * float(game.cost_scale.unit)


@functools.lru_cache(maxsize=4096)
def _fractional_cost(buy: float, rent: float, days: int) -> float:
    # With this offset the share reaches 1 just as the duals add up to `buy`.
    solver = OnlineCovering([buy], offset=1 / (math.e - 1))
    for _ in range(days):
        solver.add([1], penalty=rent)
    return solver.primal
