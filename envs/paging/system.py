"""A cache as a task system: a configuration lists the cached pages."""

from collections.abc import Iterable

from ..core.costs import CostScale
from ..core.game import Game, Info, OfflineMoves
from ..core.rules import FREE
from ..core.task_system import EMPTY, Configuration, CoveringSystem


class CacheSystem(OfflineMoves, CoveringSystem):
    """The moves of paging and its relatives."""

    def __init__(
        self, game: Game, size: int, warm: bool, scale: CostScale, weights: tuple[float, float]
    ) -> None:
        """`weights` are the least and the greatest, in the units of `scale`."""
        super().__init__(game)
        self.size = self.aged_slots = size
        self._warm, self.cost_scale = warm, scale
        self.dearest, self.treats_requests_alike = weights[1], weights[0] == weights[1]

    @property
    def algorithm_start(self) -> Configuration:
        return tuple(range(self.size)) if self._warm else (EMPTY,) * self.size

    def slots(self, info: Info) -> list[int]:
        return info["cache"]

    def following(self, info: Info, leader: Info, action: int, by_age: Iterable[int]) -> int:
        """Evict the least recently used page that the leader does not keep."""
        kept = leader["cache"]
        if leader["forced"] == FREE:
            evicted = leader["candidates"][action] if "candidates" in leader else action
            if kept == info["cache"]:
                return evicted
            kept = kept[:evicted] + kept[evicted + 1 :]
        kept = set(kept)
        return next(slot for slot in by_age if info["cache"][slot] not in kept)
