"""A certificate of format 2 as a dictionary: its scope, its evidence, and what those let it claim.

Every cost in it is in the user's own measure. docs/formats.md describes each key.
"""

import contextlib
import math
import re
import sys
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from ...display.figure import label_of
from ...envs.core.costs import Exact
from ...envs.core.game import Game
from ...policies.validation import is_built_in
from ..model.units import cost_scale_of
from ..rounding import outwards
from .verify import MAX_DIGITS

KIND, FORMAT = "ratiogym certificate", 2
EVIDENCE = ("machine", "proof", "strategy", "sequence", "cost_to_go", "lengths")
COSTS = ("buy", "rent", "stairs", "ride", "weights", "metric")  # The parameters that are costs.
ROUNDING = 1e-15  # Between a fraction and its float.
MAX_DENOMINATOR = 10**100  # A longer fraction is claimed by its two roundings alone.

Document = dict[str, Any]
Bound = Exact | float | None  # A float is infinity.


@contextlib.contextmanager
def long_numbers() -> Iterator[None]:
    """Exact probabilities may have more digits than Python reads and writes by default."""
    before = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(MAX_DIGITS)
    try:
        yield
    finally:
        sys.set_int_max_str_digits(before)


def written(number: Exact) -> int | str:
    return int(number) if number.denominator == 1 else str(number)


def exact_parameters(game: Game) -> dict[str, Any]:
    """The game's parameters, with each cost as the number that it stands for: 0.1 is "1/10"."""
    if not is_built_in(type(game)):
        return game.identity()
    scale = cost_scale_of(game)

    def exactly(value: Any) -> Any:
        if isinstance(value, list):
            return [exactly(each) for each in value]
        return value if scale.exact(value) == value else written(scale.exact(value))

    return {name: exactly(x) if name in COSTS else x for name, x in game.identity().items()}


def usable_parameters(stored: dict[str, Any]) -> dict[str, Any]:
    """The reverse, as `make_game` takes them."""

    def usable(value: Any) -> Any:
        if isinstance(value, list):
            return [usable(each) for each in value]
        is_fraction = isinstance(value, str) and re.fullmatch(r"\d{1,400}/[1-9]\d{0,400}", value)
        return float(Fraction(value)) if is_fraction else value

    return {name: usable(x) if name in COSTS else x for name, x in stored.items()}


def blank(game: Game, subject: str, adversary: str, horizon: int | None) -> Document:
    """A certificate with no evidence and no claim. `subject` is "policy" or "game"."""
    return {
        "kind": KIND,
        "format": FORMAT,
        "subject": subject,
        "problem": game.name,
        "parameters": exact_parameters(game),
        "adversary": adversary,
        "horizon": horizon,
        **claims(None, None, None),
        **dict.fromkeys(EVIDENCE),
    }


def claims(lower: Bound, upper: Bound, constant: Exact | None) -> Document:
    """The strongest claim that these verified bounds allow."""
    unbounded = lower == math.inf
    low = None if lower is None or unbounded else Fraction(lower)
    high = None if upper is None or upper == math.inf else Fraction(upper)
    exact = low is not None and low == high
    below = None if low is None else outwards(low, -1)
    above = None if high is None else outwards(high, 1)
    return {
        "label": label_of(math.inf if unbounded else below, above, exact=exact, sampled=False),
        "lower": below,
        "upper": above,
        "exact": exact,
        "fraction": str(low) if low is not None and exact and _is_short(low) else None,
        "unbounded": unbounded,
        "constant": None if constant is None else outwards(constant, 1),
    }


def _is_short(value: Fraction) -> bool:
    return value.denominator <= MAX_DENOMINATOR
