"""A certificate of format 2 as a dictionary: its scope, its evidence, and what those let it claim.

Every cost in it is in the user's own measure. docs/formats.md describes each key.
"""

import contextlib
import math
import sys
from collections.abc import Collection, Iterator
from fractions import Fraction
from typing import Any

from ...display.figure import label_of
from ...envs.core.costs import FRACTION, Exact
from ...envs.core.game import Game
from ...envs.core.task_system import Configuration
from ...envs.tabled.game import BuiltInSystem, TableGame
from ...envs.tabled.table import Table
from ...policies.validation import is_built_in
from ..model.units import cost_scale_of
from ..rounding import outwards
from .verify import MAX_DIGITS, PROBLEMS

KIND, FORMAT = "ratiogym certificate", 2
EVIDENCE = ("machine", "proof", "strategy", "sequence", "cost_to_go", "lengths")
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
    if not game.cost_parameters or not is_built_in(type(game)):
        return game.identity()
    scale = cost_scale_of(game)

    def exactly(value: Any) -> Any:
        if isinstance(value, list):
            return [exactly(each) for each in value]
        if value is None or scale.exact(value) == value:
            return value
        return written(scale.exact(value))

    costs = game.cost_parameters
    return {name: exactly(x) if name in costs else x for name, x in game.identity().items()}


def usable_parameters(stored: dict[str, Any], costs: Collection[str]) -> dict[str, Any]:
    """A certificate's parameters as `make_game` takes them: those named in `costs` as floats."""

    def usable(value: Any) -> Any:
        if isinstance(value, list):
            return [usable(each) for each in value]
        is_fraction = isinstance(value, str) and FRACTION.fullmatch(value)
        return float(Fraction(value)) if is_fraction else value

    return {name: usable(x) if name in costs else x for name, x in stored.items()}


def is_known_by_name(game: Game) -> bool:
    """Whether the verifier states this problem's rules. A user's subclass may have changed them."""
    if isinstance(game, TableGame):
        is_ours = isinstance(game.system, BuiltInSystem) and is_built_in(type(game.system))
        return is_ours and game.name in PROBLEMS
    return is_built_in(type(game)) and game.name in PROBLEMS


def has_rules_for(game: Game) -> bool:
    """Whether the verifier can judge a policy of this game: by its name, or by its table."""
    return isinstance(game, TableGame) or is_known_by_name(game)


def table_keys(game: Game, table: Table) -> Document:
    """The table's distances and, unless the verifier knows the problem, the table itself."""

    def optional(cost: Exact | None) -> int | str | None:
        return None if cost is None else written(cost)

    def row(at: Configuration, request: int) -> list[int | str | None]:
        costs = {to: cost for cost, to in table.moves(at, request)}
        return [optional(costs.get(to)) for to in places]

    places = [(number,) for number in range(len(table.labels))]
    keys: Document = {
        "distances": [[optional(table.distance(a, b)) for b in places] for a in places]
    }
    if not is_known_by_name(game):
        costs = [[row(at, request) for request in range(table.alphabet)] for at in places]
        keys["table"] = {"costs": costs, "start": table.start[0]}
    return keys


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
        **(table_keys(game, game.task_system) if isinstance(game, TableGame) else {}),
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
