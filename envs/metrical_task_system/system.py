"""Metrical task systems (Borodin, Linial and Saks, 1992): a configuration is a point."""

import math
from typing import Any, ClassVar

import numpy as np

from ...errors import InputError, whole_number
from ..core.costs import CostScale, Exact
from ..kserver.metrics import NAMED, NORMS, Repairs, metric_for
from ..tabled.game import BuiltInSystem
from ..tabled.given_costs import as_lists, given_costs
from ..tabled.table import MAX_CONFIGURATIONS

DEFAULT_POINTS = 3


class MetricalTaskSystem(BuiltInSystem):
    """Move between the states of a metric, and pay for each task in the state that is reached.

    `tasks` has a row for each request, with its cost in each state; null forbids the state. By
    default, task i costs 1 in state i and nothing elsewhere.
    """

    name = "metrical-task-system"
    cost_parameters = ("metric", "tasks")
    file_parameters: ClassVar = {"metric": {*NAMED, *NORMS}, "tasks": ()}

    def __init__(
        self,
        metric: Any = "line",
        points: Any = None,
        tasks: Any = None,
        start: int = 0,
        shortest_paths: bool = False,
        symmetrise: str | None = None,
    ) -> None:
        repairs = Repairs.checked(shortest_paths, symmetrise)
        space = metric_for(metric, points, DEFAULT_POINTS, repairs)
        states = whole_number("The number of points", len(space.distances), 1, MAX_CONFIGURATIONS)
        self.distances, self.notes = space.distances, space.notes
        self.tasks = np.eye(states) if tasks is None else given_costs("tasks", tasks, axes=2)
        if self.tasks.shape[1] != states:
            raise InputError(
                f"Each task lists {self.tasks.shape[1]} costs, but the metric has {states} points."
            )
        self.start = whole_number("start", start, 0, states - 1)
        self.alphabet, self.configurations = len(self.tasks), range(states)

        # Adding exact numbers keeps a move of 0.1 and a task of 0.2 at a cost of exactly 0.3.
        costs = np.unique(np.append(self.distances, self.tasks[np.isfinite(self.tasks)]))
        scale = CostScale.of(costs)
        self._exact = {cost: scale.exact(cost) for cost in costs.tolist()}

    def moves(self, at: int, request: int) -> list[tuple[Exact, int]]:
        costs = zip(self.distances[at].tolist(), self.tasks[request].tolist(), strict=True)
        return [
            (self._exact[distance] + self._exact[task], to)
            for to, (distance, task) in enumerate(costs)
            if task < math.inf
        ]

    def identity(self) -> dict[str, Any]:
        tasks = as_lists(self.tasks)
        return {"metric": self.distances.tolist(), "tasks": tasks, "start": self.start}
