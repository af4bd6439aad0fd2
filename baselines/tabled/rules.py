"""Two rules that need nothing but a task system's table."""

import numpy as np

from ...envs.core.game import Info
from ...envs.tabled.game import TableGame
from ...envs.tabled.rules import FEATURES, MOVE
from ...policies.policy import Rule


class Greedy(Rule[TableGame]):
    """Take the cheapest move. Among equals, stay if that is one, and else take the first."""

    name = "greedy"

    def choose(self, memory: None, obs: np.ndarray | None, info: Info) -> int:
        at = info["configuration"]
        costs = self.game.task_system.costs[at, info["request"]]
        return at if costs[at] == costs.min() else int(costs.argmin())


class WorkFunction(Rule[TableGame]):
    """The work function algorithm, in a form that needs no metric.

    From configuration c, it takes the move to the e that minimises w(e) + cost(e, request, c): the
    cost of an offline solution that meets the request in e, and then comes to c. In k-server and in
    metrical task systems that is the textbook's rule. The observation has each move's excess over
    the least. Among equals, it prefers a low work function afterwards, and then to stay.
    """

    name = "work-function"
    observes = True

    def choose(self, memory: None, obs: np.ndarray, info: Info) -> int:
        rows = obs[: len(info["action_mask"]) * FEATURES].reshape(-1, FEATURES).tolist()

        def rank(action: int) -> tuple[float, ...]:
            row = rows[action]
            return -row[MOVE.legal], row[MOVE.excess], row[MOVE.next_offset], -row[MOVE.current]

        return min(range(len(rows)), key=rank)
