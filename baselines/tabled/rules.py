"""Two rules that need nothing but a task system's table."""

import numpy as np

from ...envs.core.game import Info
from ...envs.tabled.game import TableGame
from ...envs.tabled.rules import FEATURES, MOVE
from ...policies.policy import Rule


class Greedy(Rule):
    """Take the cheapest move. Among equals, stay if that is one, and else take the first."""

    name = "greedy"
    game: TableGame

    def choose(self, memory: None, obs: np.ndarray | None, info: Info) -> int:
        at = info["configuration"]
        costs = self.game.task_system.costs[at, info["request"]]
        return at if costs[at] == costs.min() else int(costs.argmin())


class WorkFunction(Rule):
    """Take the move that minimises its cost, plus the work function where it ends."""

    name = "work-function"
    observes = True
    game: TableGame

    def choose(self, memory: None, obs: np.ndarray, info: Info) -> int:
        rows = obs[: len(info["action_mask"]) * FEATURES].reshape(-1, FEATURES)
        keys = (
            -rows[:, MOVE.current],
            rows[:, MOVE.next_offset],
            rows[:, MOVE.excess],
            -rows[:, MOVE.legal],
        )
        return int(np.lexsort(keys)[0])
