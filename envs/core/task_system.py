"""The task system: configurations, requests, and a cost for each move.

Paging, k-server, list update and page migration are all task systems. `Game.task_system` is what
the referee, the solver, the shield and self-play know about such a problem. Stopping problems are
the one other family, and `stopping.py` has their interface.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from .costs import CostScale, Exact

Configuration = tuple[int, ...]  # A configuration as the referee and the certificates write it.
Info = dict[str, Any]
EMPTY = -1  # In a configuration, a slot that holds nothing.
# The prices of a request's *gaps*. See `gaps`.
PRICES = (1.0, 0.5, 0.25, -0.25, -0.5, -0.75)


def gaps(work: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """What a work function says about each request, in a few numbers.

    For a price a, a request's gap is the least of  work[c] + a * costs[c]  over configurations c,
    divided by a. At a = 1 it is what the request would add to OPT. At a price below 0 it tells how
    dear the request is to an offline solution that is nearly optimal.

    Args:
        work: By episode and configuration, the work function less its least value.
        costs: By episode, request and configuration, the cheapest way to serve the request.

    Returns:
        By episode, request and price, the gap in the unit of the costs.
    """
    return np.stack([(work[:, None] + a * costs).min(axis=2) / a for a in PRICES], axis=2)


class TaskSystem(ABC):
    """A finite online problem, given by its moves. The constructor's keywords are its parameters.

    An algorithm stands in a configuration, which is any hashable value. It is shown a request, and
    must take one of the moves that serve that request. The optimum takes the same moves, knowing
    the whole sequence. See docs/own-problem.md.

    Attributes:
        name: The problem's name, for `register_problem`.
        start: The configuration before the first request.
        alphabet: How many requests there are. They are numbered from 0.
        configurations: Optional. The configurations in the order of the actions that lead to them.
            By default they are all that can be reached, sorted if they can be compared.
    """

    name: str
    start: Any
    alphabet: int
    configurations: Sequence[Hashable] | None = None

    @abstractmethod
    def moves(self, at: Any, request: int) -> Iterable[tuple[float | Exact, Hashable]]:
        """Each way to serve a request from a configuration: its cost, and where it ends."""


class NumberedSystem(TaskSystem):
    """A task system as the referee takes it: costs are exact, and configurations are tuples."""

    start: Configuration

    @abstractmethod
    def moves(self, at: Configuration, request: int) -> list[tuple[Exact, Configuration]]: ...

    @abstractmethod
    def distance(self, at: Configuration, to: Configuration) -> Exact | None:
        """The most that starting from `at` can cost beyond starting from `to`. None if unknown."""

    def renamed(self, at: Configuration, names: Sequence[int]) -> Configuration:
        """A configuration that lists requests in no order, once r is called `names[r]`."""
        return tuple(sorted(entry if entry < 0 else names[entry] for entry in at))


class PlayedSystem(NumberedSystem):
    """A task system whose game lets the algorithm make just these moves, as the shield needs.

    Attributes:
        cost_scale: The unit of `dearest` and `reach`.
        dearest: The most that one request can cost.
        reach: At least `dearest`, and at least every distance. It may be infinite.
        aged_slots: How many slots `following` needs in their order of last use.
    """

    cost_scale: CostScale
    dearest: float
    aged_slots: int = 0

    @property
    @abstractmethod
    def reach(self) -> float: ...

    @abstractmethod
    def following(self, info: Info, leader: Info, action: int, by_age: Iterable[int]) -> int:
        """The action that keeps up with a leader, who plays the same requests in another game.

        Over any stretch, the follower pays at most `reach` more than the leader.

        Args:
            info: What the follower is shown. It has a choice.
            leader: What the leader was shown.
            action: What the leader did.
            by_age: The follower's slots, the least recently used first.
        """


class CoveringSystem(PlayedSystem):
    """A task system whose configurations list requests, each of which is free while it is listed.

    Action j puts the request in the place of the algorithm's j-th slot. Caches and servers are of
    this kind. They are too large for a table, and the solver uses their structure instead.
    """

    size: int  # The algorithm's slots. The optimum's `start` may have fewer.
    treats_requests_alike: bool = False  # Whether every renaming of the requests keeps every cost.

    @property
    def algorithm_start(self) -> Configuration:
        return self.start

    @property
    def reach(self) -> float:
        return self.size * self.dearest

    @abstractmethod
    def slots(self, info: Info) -> list[int]:
        """What each of the algorithm's slots holds."""
