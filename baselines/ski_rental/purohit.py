"""Ski rental with a predicted length, after Purohit, Svitkina and Kumar (NeurIPS 2018).

Both algorithms have a deadline for buying: about day λB if the trip is predicted to reach B, and
day B/λ if not. A smaller λ trusts the prediction more. That improves the consistency, the ratio
with true predictions, and worsens the robustness, the ratio with any.

The figures here are exact for the game's B, and so a little better than the paper's bounds.
"""

import bisect
import math
from fractions import Fraction

import numpy as np

from ...envs.core.game import Info
from ...envs.core.stopping import CONTINUE, STOP
from ...envs.ski_rental.game import SkiRental
from ...errors import InputError
from ...policies.counting import Counting
from ...policies.lottery import Lottery
from ...policies.policy import Theorem
from .randomized import rent_or_buy

SOURCE = "after Purohit, Svitkina, Kumar (2018)"
DEFAULT_LAMBDA = Fraction(1, 2)


class TwoDeadlines(Counting[SkiRental]):
    """What the two algorithms share. Memory: the days rented."""

    def __init__(self, game: SkiRental) -> None:
        super().__init__(game)
        if not game.predicted_lengths:
            raise InputError(f"{self.name} needs predictions, such as predictions=noisy.")
        guarantee = game.spec.guarantee
        self.lambda_ = DEFAULT_LAMBDA if guarantee is None else self._least_lambda(guarantee)
        self.early, self.late = self.deadlines(self.lambda_)

    def deadlines(self, lambda_: Fraction) -> tuple[int, int]:
        """The last day to buy if the trip is predicted to be long, and if short."""
        raise NotImplementedError

    def ratio(self, deadline: int, length: int) -> float:
        """ALG/OPT on a trip of this length."""
        raise NotImplementedError

    def robustness(self, lambda_: Fraction) -> float:
        """No trip is worse than the one that ends on the deadline."""
        return max(self.ratio(deadline, deadline) for deadline in self.deadlines(lambda_))

    def _least_lambda(self, guarantee: float) -> Fraction:
        """The robustness falls as λ grows. Below 1/B, the early deadline cannot be any earlier."""
        days = self.game.break_even
        if (best := self.robustness(Fraction(1))) > guarantee:
            raise InputError(
                f"{self.name} cannot keep a guarantee of {guarantee}; "
                f"the best that it can is {math.ceil(best * 1e6 - 1e-7) / 1e6}."
            )
        late_days = range(days, days**2 + 1)
        keeping = bisect.bisect(
            late_days, guarantee, key=lambda late: self.robustness(Fraction(days, late))
        )
        late = late_days[keeping - 1]
        # Just below this λ, the late deadline is a day later and the early one may be the same.
        lambda_ = Fraction(days, late)
        just_below = lambda_ - Fraction(1, 2 * days * late**2)
        if late < late_days[-1] and self.robustness(just_below) <= guarantee:
            return just_below
        return lambda_

    def deadline(self, info: Info) -> int:
        return self.early if info["prediction"] >= self.game.break_even else self.late

    def theorem(self) -> Theorem:
        days = self.game.break_even
        consistency = max(self.ratio(self.early, days), self.ratio(self.late, max(1, days - 1)))
        return Theorem(
            self.robustness(self.lambda_),
            0,
            "oblivious" if self.randomised else "adaptive",
            f"{SOURCE}, with λ = {float(self.lambda_):.3g}",
            consistency=consistency,
        )


class PurohitDeterministic(TwoDeadlines):
    """Buy on day ⌈λB⌉ if the trip is predicted to reach B, and on day ⌈B/λ⌉ if not."""

    name = "purohit-deterministic"

    def deadlines(self, lambda_: Fraction) -> tuple[int, int]:
        days = self.game.break_even
        return math.ceil(lambda_ * days), math.ceil(days / lambda_)

    def ratio(self, deadline: int, length: int) -> float:
        game = self.game
        alg = game.stop_value(deadline - 1, 0) if length >= deadline else game.end_value(length)
        return float(Fraction(alg) / game.optimum_of(length))

    def choose(self, memory: int, obs: np.ndarray | None, info: Info) -> int:
        return STOP if memory + 1 >= self.deadline(info) else CONTINUE


class PurohitRandomized(TwoDeadlines):
    """Buy on day i <= m with probability in proportion to (1 - 1/B)^(m - i).

    The deadline m is ⌊λB⌋ if the trip is predicted to reach B, and ⌈B/λ⌉ if not.
    """

    name = "purohit-randomized"
    randomised = True

    def __init__(self, game: SkiRental) -> None:
        buy, rent, _ = game.prices
        if buy != game.break_even * rent:
            raise InputError(f"{self.name} needs buy to be a whole multiple of rent; try solved.")
        super().__init__(game)

    def deadlines(self, lambda_: Fraction) -> tuple[int, int]:
        days = self.game.break_even
        return max(1, math.floor(lambda_ * days)), math.ceil(days / lambda_)

    def ratio(self, deadline: int, length: int) -> float:
        """Every day up to the deadline has the same expected cost."""
        days = self.game.break_even
        daily = 1 / (1 - (1 - 1 / days) ** deadline)
        return daily * min(length, deadline) / min(length, days)

    def choose(self, memory: int, obs: np.ndarray | None, info: Info) -> Lottery:
        return rent_or_buy(max(0, self.deadline(info) - 1 - memory), self.game.break_even)
