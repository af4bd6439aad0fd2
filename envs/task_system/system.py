"""A task system that is given as data."""

import math
from typing import Any, ClassVar

from ...errors import InputError, whole_number
from ..tabled.game import BuiltInSystem
from ..tabled.given_costs import as_lists, given_costs

# Rent or buy at a price of 2. Request 0 is a day of use, and request 1 ends the season.
RENT_OR_BUY = [[[1, 3], [0, 2]], [[0, 0], [0, 2]]]


class CostTable(BuiltInSystem):
    """Serve each request by a move whose cost a table gives.

    `costs[at][request][to]` is the cost of serving a request from one configuration and ending in
    another, or null if that is illegal. It is a nested list, or the path of a JSON file.
    """

    name = "task-system"
    cost_parameters = ("costs",)
    file_parameters: ClassVar = {"costs": ()}

    def __init__(self, costs: Any = None, start: int = 0) -> None:
        self.costs = given_costs("costs", RENT_OR_BUY if costs is None else costs, axes=3)
        count, self.alphabet, ends = self.costs.shape
        if ends != count:
            raise InputError(
                f"costs[at][request][to] has {count} values of at, but {ends} of to; both count "
                "the configurations."
            )
        self.start = whole_number("start", start, 0, count - 1)
        self.configurations = range(count)

    def moves(self, at: int, request: int) -> list[tuple[float, int]]:
        costs = self.costs[at, request].tolist()
        return [(cost, to) for to, cost in enumerate(costs) if cost < math.inf]

    def identity(self) -> dict[str, Any]:
        return {"costs": as_lists(self.costs), "start": self.start}
