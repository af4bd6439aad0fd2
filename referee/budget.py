"""How much work and memory the referee may spend.

Work is counted, not timed, so that one seed gives one verdict on every machine. Each method
charges what its steps take on an ordinary core, which makes a second of budget about a second.
The clock is only a last stop, for a very slow policy or machine, and the result says if it struck.
"""

import copy
from collections.abc import Callable
from dataclasses import dataclass

from ..compiler import working_time
from ..errors import BudgetExceeded, positive_number

SECONDS, MEGABYTES = 40.0, 1000.0
# The clock stops a job after this many times its seconds, and this many more.
LAST_STOP_FACTOR, LAST_STOP_SECONDS = 4, 10
OVERDRAWN = -1e6  # What is left once it has: less than any method's allowance for finishing up.
CLOCK_NOTE = (
    "The clock stopped the work before its budget was spent, so another machine may get further."
)

Progress = Callable[[str], None]


@dataclass
class _Meter:
    """What a budget and all its shares have in common."""

    deadline: float
    used: float = 0.0
    timed_out: bool = False


class Budget:
    def __init__(
        self,
        seconds: float = SECONDS,
        megabytes: float = MEGABYTES,
        progress: Progress | None = None,
    ) -> None:
        self._limit = positive_number("seconds", seconds)
        self._meter = _Meter(working_time() + LAST_STOP_FACTOR * self._limit + LAST_STOP_SECONDS)
        self.megabytes = positive_number("megabytes", megabytes)
        self.progress = progress or (lambda message: None)

    @property
    def left(self) -> float:
        """The seconds of work that remain."""
        if self.clock_left < 0:
            self._meter.timed_out = True
            return OVERDRAWN
        return self._limit - self._meter.used

    @property
    def bytes(self) -> float:
        return self.megabytes * 2**20

    @property
    def clock_left(self) -> float:
        """The real seconds until the last stop."""
        return self._meter.deadline - working_time()

    @property
    def timed_out(self) -> bool:
        """Whether the last stop has struck, or has been passed unnoticed."""
        return self._meter.timed_out or self.clock_left < 0

    def share(self, part: float, at_least: float = 1e-3) -> "Budget":
        """A budget for one stage: this part of the work that is left."""
        stage = copy.copy(self)
        stage._limit = self._meter.used + max(at_least, self.left * part)
        return stage

    def charge(self, microseconds: float) -> None:
        self._meter.used += microseconds / 1e6

    def require(self, what: str, microseconds: float) -> None:
        """Charge in advance for work that cannot be cut short, unless that is too much."""
        if microseconds > 1e6 * self.left:
            raise BudgetExceeded(f"{what} needs more seconds")
        self.charge(microseconds)

    def spend(self, what: str, count: int, bytes_each: float = 0, microseconds: float = 0) -> None:
        """Charge for some work, report how many of `what` exist, and stop if that is too many."""
        self.charge(microseconds)
        self.progress(f"{count:,} {what}")
        if count * bytes_each > self.bytes:
            raise BudgetExceeded(f"over {count:,} {what} do not fit in {self.megabytes:g} MB")
        if self.left < 0:
            raise BudgetExceeded(f"time ran out after {count:,} {what}")
