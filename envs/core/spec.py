"""How a game was asked for."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

REWARDS = ("ratio", "regret", "cost")


@dataclass(frozen=True)
class GameSpec:
    """A game's configuration, which is fixed before the game is built."""

    parameters: Mapping[str, Any] = field(default_factory=dict)  # As the user gave them.
    arguments: Mapping[str, Any] = field(default_factory=dict)  # The constructor's, files read.
    notes: tuple[str, ...] = ()  # What was read from trace files.
    reward: str = "ratio"
    skip_hits: bool = False
    # The competitive ratio that policies made for this game must keep. It changes no rule.
    guarantee: float | None = None
    relative_to: object = None  # Names a policy whose cost takes the place of OPT in `guarantee`.
