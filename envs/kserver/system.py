"""K-server as a task system: a configuration lists the servers' points."""

from collections.abc import Iterable

from ..core.game import Game, Info, OfflineMoves
from ..core.task_system import CoveringSystem


class ServerSystem(OfflineMoves, CoveringSystem):
    """The moves of k servers. The metric's diameter is in the game's units."""

    def __init__(self, game: Game, diameter: float) -> None:
        super().__init__(game)
        self.size, self._diameter = len(self.start), diameter

    @property
    def dearest(self) -> float:
        return self._diameter

    def slots(self, info: Info) -> list[int]:
        return info["servers"]

    def following(self, info: Info, leader: Info, action: int, by_age: Iterable[int]) -> int:
        """Move the same server as the leader."""
        return action
