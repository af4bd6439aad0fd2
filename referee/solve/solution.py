"""What `solve` returns."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Self

from ...display import text
from ...display.figure import RatioFigure, label_of
from ...display.layout import Layout
from ...display.result import Result, attributes, row_of
from ...envs.core.costs import Exact
from ...envs.core.game import Game
from ...errors import CannotProve
from ...jsonable import finite
from ...policies.policy import Policy
from ..certificate import verify
from ..certificate.document import MAX_DENOMINATOR, Document, claims
from ..rounding import outwards

NOT_SHOWN = ("policy", "proved", "make_certificate", "certificate")


class ProvedBounds(Result):
    """What the results of `solve` share. A subclass is a dataclass with these fields."""

    lower: float | None
    upper: float | None
    proved: tuple[Fraction | None, Fraction | None]  # Before rounding.
    make_certificate: Callable[[], Document | None] | None

    @functools.cached_property
    def certificate(self) -> Document | None:
        """The proof. None if the verifier does not know the game, or is too slow."""
        return self.make_certificate() if self.make_certificate else None

    @property
    def figure(self) -> RatioFigure:
        """The ratio with its label and constant. Print this, rather than the bounds."""
        return RatioFigure.of_worst_case(self.as_dict())

    @property
    def label(self) -> str:
        return label_of(self.lower, self.upper, exact=self.exact, sampled=False)

    @property
    def exact(self) -> bool:
        return self.proved[0] == self.proved[1]

    @property
    def fraction(self) -> Fraction | None:
        value = self.proved[0] if self.exact else None
        return value if value is not None and value.denominator <= MAX_DENOMINATOR else None

    def as_dict(self) -> dict[str, Any]:
        raise NotImplementedError

    def _shown(self) -> dict[str, Any]:
        fields = {name: value for name, value in vars(self).items() if name not in NOT_SHOWN}
        fraction = None if self.fraction is None else str(self.fraction)
        return {**fields, "label": self.label, "exact": self.exact, "fraction": fraction}


def rounded_bounds(lower: Exact | None, upper: Exact | None) -> tuple[Any, Any]:
    """Floats for two bounds, which are rounded outwards unless they meet. None stays None."""
    if lower is None or upper is None:
        low = None if lower is None else outwards(lower, -1)
        return low, None if upper is None else outwards(upper, 1)
    if lower > upper:
        raise CannotProve(f"the solver's bounds cross: {float(lower)} > {float(upper)}")
    if lower == upper:
        return float(lower), float(upper)
    return outwards(lower, -1), outwards(upper, 1)


@dataclass
class Solution(ProvedBounds):
    """`lower` <= the best randomised ratio against an oblivious adversary <= `upper`.

    Both bounds are proved in exact arithmetic. They are `exact` if they are the same fraction,
    and are otherwise rounded outwards. With a `horizon`, they are for sequences of up to so many
    requests, and an additive constant of 0.
    """

    problem: str
    parameters: dict[str, Any]
    lower: float  # pyright: ignore[reportIncompatibleVariableOverride]
    upper: float  # pyright: ignore[reportIncompatibleVariableOverride]
    deterministic: float | None  # The best ratio of a deterministic algorithm. It may be infinite.
    method: str
    policy: Policy = field(repr=False)  # It reaches `upper`, or `lower` when maximising.
    # In stopping games, the optimal mixtures: the chance of stopping at each step from the first,
    # and of each length from 1. The last length stands for all longer ones, if there are any.
    algorithm: list[float] | None = None
    adversary: list[float] | None = None
    timed_out: bool = False  # Whether the clock, and not the budget, ended the work.
    # With a guarantee, `policy` and `algorithm` are the best that keep it. See docs/guarantees.md.
    average: float | None = None
    consistency: float | None = None
    frontier: dict[str, Any] | None = None
    # The additive constant that goes with the bound which an algorithm reaches.
    constant: float | None = field(default=0.0, kw_only=True)
    horizon: int | None = field(default=None, kw_only=True)
    proved: tuple[Fraction, Fraction] = field(kw_only=True, repr=False)  # pyright: ignore[reportIncompatibleVariableOverride]
    make_certificate: Callable[[], Document | None] | None = field(default=None, repr=False)

    @classmethod
    def of(cls, game: Game, document: Document, **details: Any) -> Self:
        """The solution that the evidence in a certificate proves. `details` are other fields."""
        try:
            forced, reached, constant = verify.bounds(document)
        except verify.Rejected as reason:
            raise CannotProve(f"the solver's proof does not verify: {reason}") from None
        lower, upper = (reached, forced) if game.maximise else (forced, reached)
        if not isinstance(lower, Exact) or not isinstance(upper, Exact):
            raise CannotProve("the solver's proof bounds only one side")
        finished = document | claims(lower, upper, constant)
        details |= {"constant": finished["constant"], "make_certificate": finished.copy}
        return cls.between(game, lower, upper, **details)

    @classmethod
    def between(cls, game: Game, lower: Exact, upper: Exact, **details: Any) -> Self:
        """The solution with these bounds, which the caller has proved."""
        proved = Fraction(lower), Fraction(upper)
        return cls(game.name, game.identity(), *rounded_bounds(*proved), proved=proved, **details)

    @property
    def rows(self) -> list[dict[str, Any]]:
        names = ("lower", "upper", "exact", "deterministic", "method", "timed_out")
        columns = attributes(self, *names, "average", "consistency", "label", "constant", "horizon")
        columns |= {f"frontier_{name}": value for name, value in (self.frontier or {}).items()}
        return [row_of(self.problem, self.parameters, columns)]

    def _layout(self) -> Layout:
        return text.solution(self.as_dict())

    def as_dict(self) -> dict[str, Any]:
        return self._shown() | {
            "maximise": self.policy.game.maximise,
            "deterministic": finite(self.deterministic),
            "deterministic_unbounded": self.deterministic == math.inf,
        }
