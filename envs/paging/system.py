"""A cache as a task system: a configuration lists the cached pages."""

from collections.abc import Iterable

from ..core.game import Game, Info, OfflineMoves
from ..core.rules import FREE
from ..core.task_system import EMPTY, Configuration, CoveringSystem


class CacheSystem(OfflineMoves, CoveringSystem):
    """The moves of paging and its relatives. Weights are in the game's units."""

    def __init__(self, game: Game, size: int, warm: bool, lightest: float, heaviest: float) -> None:
        super().__init__(game)
        self.size, self._warm = size, warm
        self._lightest, self._heaviest = lightest, heaviest

    @property
    def algorithm_start(self) -> Configuration:
        return tuple(range(self.size)) if self._warm else (EMPTY,) * self.size

    @property
    def treats_requests_alike(self) -> bool:
        return self._lightest == self._heaviest

    @property
    def dearest(self) -> float:
        return self._heaviest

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
