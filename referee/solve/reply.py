"""What `solve` returns when it is given an adversary."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Self

from ...display import text
from ...display.figure import RatioFigure
from ...display.layout import Layout
from ...display.result import attributes, row_of
from ...envs.core.costs import Exact
from ...envs.core.game import Game
from ...policies.policy import Policy
from ..certificate.document import Document
from .solution import ProvedBounds, rounded_bounds


@dataclass
class Reply(ProvedBounds):
    """`lower` <= the best online algorithm's expected ALG over expected OPT <= `upper`.

    By Yao's principle, no algorithm has a competitive ratio below `lower`, or when maximising above
    `upper`. That side is the one in the `certificate`. Both are proved in exact arithmetic.

    Attributes:
        lower: None when maximising, if the requests do not reveal the adversary's state.
        upper: None when minimising, if the requests do not reveal the adversary's state.
        adversary: The adversary's name, or "requests" for the problem's own source.
        horizon: If set, the sequences have at most so many requests.
        long_run: Whether the sequences never end, so that an additive constant changes nothing.
            Otherwise the bound is for an additive constant of 0.
        policy: The algorithm that shows the other side, and so the best one if the bounds meet.
            None if it would need the adversary's hidden state.
        timed_out: Whether the clock, and not the budget, ended the work.
    """

    problem: str
    parameters: dict[str, Any]
    lower: float | None
    upper: float | None
    adversary: str
    horizon: int | None
    long_run: bool
    maximise: bool
    method: str
    policy: Policy | None = field(repr=False)
    note: str | None = None
    timed_out: bool = False
    proved: tuple[Fraction | None, Fraction | None] = field(kw_only=True, repr=False)
    make_certificate: Callable[[], Document | None] | None = field(default=None, repr=False)

    @classmethod
    def of(cls, game: Game, forced: Exact, reached: Exact | None, **details: Any) -> Self:
        """The reply with these bounds, which the caller has proved. `details` are other fields."""
        sides = Fraction(forced), None if reached is None else Fraction(reached)
        proved = (sides[1], sides[0]) if game.maximise else sides
        return cls(
            game.name,
            game.identity(),
            *rounded_bounds(*proved),
            maximise=game.maximise,
            proved=proved,
            **details,
        )

    @property
    def figure(self) -> RatioFigure:
        """The quotient with its label. Print this, rather than the bounds."""
        caution = f"That is the best against {self.adversary} alone, and not the game's value."
        return replace(super().figure, cautions=(caution,))

    @property
    def rows(self) -> list[dict[str, Any]]:
        names = ("adversary", "lower", "upper", "exact", "label", "horizon", "long_run")
        columns = attributes(self, *names, "method", "note", "timed_out")
        return [row_of(self.problem, self.parameters, columns)]

    def _layout(self) -> Layout:
        return text.reply(self.as_dict())

    def as_dict(self) -> dict[str, Any]:
        return self._shown()
