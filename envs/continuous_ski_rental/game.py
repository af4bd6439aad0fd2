"""Ski rental in continuous time, where the one action is the time at which to buy."""

from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium import spaces

from ...errors import InputError
from ..core.costs import CostScale, cost
from ..core.game import Game, Info
from ..core.generators import Recorded
from ..core.requests import RequestBatch, numbers
from ..core.rules import ObservationLayout, leaves
from ..ski_rental.game import notes_on_zeros, read_durations
from . import render
from .generators import GENERATORS
from .rules import FIELDS, RULES, Constants, State

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ContinuousSkiRental(Game):
    """Ski rental with a real-valued trip length, decided in one step.

    Action: a number from -1 to 1, standing for a threshold from 0 to twice the break-even time.
    The agent buys if the trip lasts that long. Observation: a constant. The one request is the
    trip's length, and stays hidden.
    """

    name = "continuous-ski-rental"
    cost_parameters = ("buy", "rent")
    rules = RULES
    sources = GENERATORS
    request_type = np.float64
    observation_size = len(FIELDS)
    length = horizon = 1
    alphabet = 40  # An adversary picks one of so many equal stretches up to twice break-even.

    def __init__(self, buy: float = 1, rent: float = 1, requests: Any = "uniform") -> None:
        buy, rent = cost("buy", buy), cost("rent", rent)
        scale = CostScale.of([buy, rent])  # So that 0.3 over 0.1 is 3, as 3 over 1 is.
        self.break_even = float(Fraction(scale.units(buy), scale.units(rent)))
        self.constants = Constants(buy, rent, self.break_even)
        self.action_space = spaces.Box(-1.0, 1.0, (1,), np.float32)
        self.source = self.source_for(requests)

    @classmethod
    def observation_layout(cls) -> ObservationLayout:
        return ObservationLayout(shared=FIELDS)

    def generator_numbers(self) -> dict[str, Any]:
        return {**super().generator_numbers(), "break_even": self.break_even}

    def new_state(self, rows: int, capacity: int) -> State:
        return State(np.zeros(rows))

    def exposed(self, state: State) -> np.ndarray:
        """Nothing: the adversary's one move comes before the algorithm's."""
        return np.zeros((len(leaves(state)[0]), self.alphabet), np.float32)

    def identity(self) -> dict[str, Any]:
        return {"buy": self.constants.buy, "rent": self.constants.rent}

    def validate_requests(self, requests: Any) -> np.ndarray:
        trip = numbers(requests, "trip length").astype(float)
        if len(trip) != 1 or trip[0] <= 0:
            raise InputError(f"requests must hold one trip length above 0, not {requests!r:.60}.")
        return np.array([cost("The trip length", trip.item())])

    @classmethod
    def read(
        cls, paths: Sequence[Path], column: Any, format: str | None, given: dict[str, Any]
    ) -> tuple[dict[str, Any], list[str]]:
        durations, notes = read_durations(paths, column, format)
        trips = durations[durations > 0]
        notes += notes_on_zeros(durations)
        return {**given, "requests": Recorded(RequestBatch.full(trips[:, None]))}, notes

    def request_of(self, moves: np.ndarray, chance: np.ndarray) -> np.ndarray:
        return (moves + 1 - chance) * (2 * self.break_even / self.alphabet)

    def text(self, history: list[Info]) -> str:
        return render.text(self.constants, history)

    def draw(self, axes: "Axes", history: list[Info]) -> None:
        render.draw(self.constants, axes, history)
