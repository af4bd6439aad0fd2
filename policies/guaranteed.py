"""What the layers below the shield know of it: its fallback, its counts, and its interface."""

from dataclasses import dataclass
from typing import Self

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

    inner: Policy
    guarantee: float
    most_per_request: float  # What any policy can pay for one request, in the user's measure.

    def around(self, inner: Policy) -> "Guaranteed":
        """The same guarantee for another policy of the same game."""
        raise NotImplementedError

    def counted_in(self, tally: Tally) -> Self:
        """A clone which, like its own clones, adds to this tally."""
        raise NotImplementedError
