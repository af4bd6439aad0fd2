"""The elevator problem: ski rental in which waiting to the end still costs a ride."""

from typing import Any

import numpy as np

from ...errors import InputError
from ..core.costs import cost
from ..ski_rental.game import RentOrBuy


class Elevator(RentOrBuy):
    """Wait for a lift that comes at an unknown tick, or take the stairs.

    Action: 0 waits, 1 climbs and ends the episode. The agent chooses before it learns whether the
    lift comes at this tick; if it does, riding ends the episode. There is a request for each tick,
    from tick 0 to the lift's. Observation: the ticks waited, as a share of twice the break-even
    time, capped at 1.
    """

    name = "elevator"
    cost_parameters = ("stairs", "ride")
    step_name, continue_name, stop_name = "tick", "wait", "climb"

    def __init__(
        self,
        stairs: float = 10,
        ride: float = 3,
        length: int | None = None,
        requests: Any = "uniform",
    ) -> None:
        stairs, ride = cost("stairs", stairs), cost("ride", ride)
        if ride >= stairs:
            raise InputError(f"ride must be quicker than stairs, but {ride:g} >= {stairs:g}.")
        self._set_up(stairs, 1.0, ride, length, requests)

    def identity(self) -> dict[str, Any]:
        return {"stairs": self.constants.buy, "ride": self.constants.ride}

    @classmethod
    def steps_of(cls, durations: np.ndarray) -> np.ndarray:
        """A duration is the tick at which the lift comes."""
        return np.ceil(durations) + 1
