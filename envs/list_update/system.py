"""List update as a task system: a configuration is an order of the items."""

import itertools
from collections.abc import Iterator
from typing import Any

from ...errors import one_of, whole_number
from ..tabled.game import BuiltInSystem

MAX_ITEMS = 5  # The table has a move between every two orders.

Order = tuple[int, ...]  # The items, from the front.


class ListUpdate(BuiltInSystem):
    """Keep a list in an order in which the requested items are near the front.

    A request costs the item's position: from 1 in `full` cost, and from 0 in `partial` cost. The
    item may then move forward for free, and any other swap of neighbours costs 1.
    """

    name = "list-update"

    def __init__(self, items: int = 3, cost: str = "full") -> None:
        self.alphabet = whole_number("items", items, 1, MAX_ITEMS)
        self.cost = one_of("cost", cost, ("full", "partial"))
        self.start: Order = tuple(range(self.alphabet))
        self._pairs = {
            order: set(itertools.combinations(order, 2))
            for order in itertools.permutations(self.start)
        }

    def moves(self, at: Order, request: int) -> Iterator[tuple[int, Order]]:
        access = at.index(request) + (self.cost == "full")
        paid_pairs = {(ahead, behind) for ahead, behind in self._pairs[at] if behind != request}
        for order, pairs in self._pairs.items():
            yield access + len(paid_pairs - pairs), order

    def identity(self) -> dict[str, Any]:
        return {"items": self.alphabet, "cost": self.cost}
