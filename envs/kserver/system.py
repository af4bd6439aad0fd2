"""K-server as a task system: a configuration lists the servers' points."""

from collections.abc import Iterable

import numpy as np

from ..core.costs import CostScale
from ..core.game import Game, Info, OfflineMoves
from ..core.task_system import CoveringSystem


class ServerSystem(OfflineMoves, CoveringSystem):
    """The moves of k servers."""

    def __init__(self, game: Game, scale: CostScale, distances: np.ndarray) -> None:
        super().__init__(game)
        self.size, self.cost_scale = len(self.start), scale
        self.dearest = float(scale.in_units(distances.max()))

    def slots(self, info: Info) -> list[int]:
        return info["servers"]

    def following(self, info: Info, leader: Info, action: int, by_age: Iterable[int]) -> int:
        """Move the same server as the leader."""
        return action
