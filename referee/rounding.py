"""Between fractions and floats."""

import math
from fractions import Fraction


def outwards(value: int | Fraction, direction: int) -> float:
    """The nearest float that is not on the wrong side of `value`: below it for -1, above for 1."""
    nearest = float(value)
    if direction * (Fraction(nearest) - value) >= 0:
        return nearest
    return math.nextafter(nearest, direction * math.inf)


def simple_fraction(value: float, largest_denominator: int = 10**6) -> Fraction:
    return Fraction(value).limit_denominator(largest_denominator)


def simplest(ratio: float) -> float | Fraction:
    """A small fraction if only rounding sets the ratio apart from one, and else the ratio."""
    if not math.isfinite(ratio):
        return ratio
    simple = simple_fraction(ratio, 10**4)
    return simple if abs(simple - ratio) < 1e-13 * ratio or simple == ratio else ratio
