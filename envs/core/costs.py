"""Costs as exact numbers, in a unit of their own, so that no result depends on the user's unit."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError, positive_number

Exact = int | Fraction

MIN_COST, MAX_COST = 1e-30, 1e30  # Within these, no total or ratio overflows.
FRACTION = re.compile(r"\d{1,400}/[1-9]\d{0,400}")  # A cost that is written as text.
# A cost this close to a whole number of units, relatively, differs from it only by rounding.
ROUNDING = 2e-14
MAX_UNITS_IN_LEAST, MAX_UNITS = 10**5, 10**12
BLOCK = 2**15  # Costs examined at a time, so that a large metric is never copied.


@dataclass(frozen=True)
class CostScale:
    """The unit in which a game's costs are counted inside the rules and the referee.

    Costs of 3e-25, 4e-25 and 5e-25 become exactly 3, 4 and 5, as do 0.3, 0.4 and 0.5. Sums of
    those have no rounding errors, so ties stay ties and equal states are seen to be equal.
    """

    unit: Fraction = Fraction(1)  # In the user's own measure.
    whole: bool = True  # Whether every cost is a whole number of units.

    @classmethod
    def of(cls, costs: ArrayLike) -> "CostScale":
        """The largest unit that measures all these costs, or failing that, the least of them."""
        flat = np.asarray(costs, float).ravel()
        greatest = float(flat.max(initial=0))
        if greatest == 0:
            return cls()
        least = float(flat.min(where=flat > 0, initial=greatest))
        if greatest <= MAX_UNITS and (divisor := _common_divisor(flat, least)):
            return cls(Fraction(divisor))
        if parts := _units_in_least(flat, least, greatest):
            return cls(Fraction(to_fraction(least), parts))
        return cls(Fraction(to_fraction(least)), whole=False)

    def in_units(self, costs: np.ndarray) -> np.ndarray:
        """Some of the game's own costs, counted in units, as floats."""
        counts = costs / float(self.unit)
        return np.rint(counts) if self.whole else counts

    def for_rules(self, costs: np.ndarray) -> tuple[np.ndarray, float]:
        """The costs as the rules compute with them, and the factor back to the user's measure.

        Costs with no common unit stay as they are, because dividing would only round them again.
        """
        if self.unit == 1 or not self.whole:
            return costs, 1.0
        return self.in_units(costs), float(self.unit)

    def units(self, cost: float | Exact) -> Exact:
        """A cost, or a sum of costs, as an exact number of units."""
        if isinstance(cost, int | Fraction):
            count = cost / self.unit
        else:
            count = to_fraction(float(cost)) / self.unit
            nearest = count.limit_denominator(1000)
            if self.whole and math.isclose(count, nearest, rel_tol=50 * ROUNDING):
                count = nearest
        return count.numerator if count.denominator == 1 else count

    def exact(self, cost: float | Exact) -> Exact:
        """The number that a cost stands for, in the user's own measure."""
        value = self.units(cost) * self.unit
        return value.numerator if value.denominator == 1 else value


def _blocks(costs: np.ndarray) -> Iterator[np.ndarray]:
    """The costs, a block at a time. Negative ones count as 0, which every unit measures."""
    for first in range(0, len(costs), BLOCK):
        yield np.maximum(costs[first : first + BLOCK], 0)


def _common_divisor(costs: np.ndarray, least: float) -> int | None:
    """The greatest common divisor, or None unless all the costs are whole numbers."""
    divisor = int(least)
    for block in _blocks(costs):
        if (np.rint(block) != block).any():
            return None
        if divisor > 1:
            divisor = math.gcd(divisor, int(np.gcd.reduce(block.astype(np.int64))))
    return divisor


def _units_in_least(costs: np.ndarray, least: float, greatest: float) -> int | None:
    """The fewest equal parts of the least cost that measure all costs, or None if too many."""
    parts = 1
    for block in _blocks(costs):
        while True:
            if parts > MAX_UNITS_IN_LEAST or greatest / least * parts > MAX_UNITS:
                return None
            counts = block / least * parts
            uneven = counts[np.abs(counts - np.rint(counts)) > ROUNDING * counts]
            if not len(uneven):
                break
            finer = Fraction(uneven[0]).limit_denominator(MAX_UNITS_IN_LEAST).denominator
            if finer == 1:
                return None
            parts *= finer
    return parts


def to_fraction(number: float) -> Exact:
    """The simple fraction that a float stands for (0.1 is 1/10), else the float's own value."""
    if number % 1 == 0:
        return int(number)
    simple = Fraction(number).limit_denominator(10**6)
    return simple if float(simple) == number else Fraction(number)


def cost(name: str, value: Any) -> float:
    """A user's price or duration."""
    if not isinstance(value, int) or abs(value) <= MAX_COST:  # Or it may not fit in a float.
        value = positive_number(name, value)
    if not MIN_COST <= value <= MAX_COST:
        raise InputError(f"{name} must be from {MIN_COST:g} to {MAX_COST:g}, not {value!r:.40}.")
    return value
