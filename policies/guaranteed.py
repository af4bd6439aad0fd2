"""What the layers below the shield know of it: its fallback, its counts, and its interface."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..envs.core.game import Game
from .policy import Policy, Rule


@dataclass(frozen=True)
class Fallback:
    """A rule that can take over at any moment, in any configuration, from its `first_memory`.

    From then on it pays at most `ratio` times the rise in OPT, plus `surcharge` units of cost, in
    expectation.
    """

    rule: Rule
    ratio: float
    surcharge: float
    is_best: bool = False  # Whether it is known that `solve` would find nothing better.


@dataclass
class Tally:
    """Counts over many episodes, each from the end of its warm-up."""

    warmup: int = 0
    stepped: int = 0  # Requests that the fast path replays are not among these.
    by_fallback: int = 0


class Guaranteed(Policy):
    """A policy that follows `inner` for as long as that keeps the ratio `guarantee`."""

    reference: Policy | None = None  # If set, the ratio is to this policy's cost and not to OPT.

    def __init__(self, game: Game, inner: Policy, guarantee: float) -> None:
        super().__init__(game)
        self.inner, self.guarantee, self.name = inner, guarantee, f"shielded:{inner.name}"
        self._tally = Tally()

    @property
    def constant(self) -> float:
        """The guarantee's additive constant, in the user's measure of cost."""
        raise NotImplementedError

    def most_paid(self, requests: np.ndarray) -> float:
        """The most that any policy can pay for these requests."""
        raise NotImplementedError

    def with_each_policy(self, change: Callable[[Policy], Policy]) -> "Guaranteed":
        """The same guarantee, with `inner` and any `reference` changed. A fallback stays."""
        raise NotImplementedError

    def counted_in(self, tally: Tally) -> Self:
        """A clone which, like its own clones, adds to this tally."""
        clone = self.clone()
        clone._tally = tally
        return clone
