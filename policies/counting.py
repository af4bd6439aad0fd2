"""The memory that most stopping rules need."""

from typing import Any

from ..envs.core.game import Info
from .policy import GameT, Rule


class Counting(Rule[GameT]):
    """A rule that remembers how many steps it has let pass."""

    def first_memory(self) -> int:
        return 0

    def remember(self, memory: int, action: int, obs: Any, info: Info) -> int:
        return memory + 1
