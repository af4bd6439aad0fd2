"""The secretary problem, with a known or a hidden number of candidates."""

from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ... import traces
from ...errors import InputError, boolean, one_of, whole_number
from ..core.costs import Exact
from ..core.game import Info
from ..core.requests import check_count, is_sequence, numbers
from ..core.rules import ObservationLayout
from ..core.stopping import StoppingGame
from . import render
from .generators import GENERATORS, Shuffled
from .rules import OBSERVATIONS, RULES, Constants, State

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BEATEN, RECORD = 0, 1
MAX_CANDIDATES = 10**6


class Secretary(StoppingGame):
    """Hire the best of n candidates, seeing them in random order and deciding on the spot.

    Action: 0 passes, 1 hires and ends the episode. Observation: the candidate's position over n,
    and whether they are the best so far. ALG is 1 for hiring the best and 0 otherwise; OPT is 1.
    With `hidden_count`, the candidates may run out before n. The observation "size" adds n.
    """

    name = "secretary"
    maximise = True
    step_name, stop_name = "candidate", "hire"
    rules = RULES
    sources = GENERATORS
    request_type = np.float64
    visible = ("record",)
    viewing = ("observation",)
    observations = tuple(OBSERVATIONS)
    duel_defaults: ClassVar = {"hidden_count": True}

    def __init__(
        self,
        n: int | None = None,
        hidden_count: bool = False,
        requests: Any = "uniform",
        shuffle: bool = False,
        observation: str = "default",
    ) -> None:
        check_count(requests, "candidate")
        if n is None:
            n = max(1, len(requests)) if is_sequence(requests) else 20
        self.length = n = whole_number("n", n, 1, MAX_CANDIDATES)
        self.hidden_count = boolean("hidden_count", hidden_count)
        self.lengths = range(1 if self.hidden_count else n, n + 1)
        self.shortest, self.horizon = self.lengths.start, n
        self.observation_size = self.observation_layout(observation).size(0)
        self.constants = Constants(n, self.observations.index(observation))
        shuffle = boolean("shuffle", shuffle)
        if shuffle and callable(requests):
            raise InputError("shuffle applies to a list of values, not to a function's.")
        if shuffle and is_sequence(requests):
            self.source = Shuffled(len(self.validate_requests(requests)))
        else:
            self.source = self.source_for(requests)

    @classmethod
    def observation_layout(cls, observation: str = "default") -> ObservationLayout:
        fields = OBSERVATIONS[one_of("observation", observation, OBSERVATIONS)]
        return ObservationLayout(shared=fields)

    def generator_numbers(self) -> dict[str, Any]:
        return {**super().generator_numbers(), "hidden_count": self.hidden_count}

    def new_state(self, rows: int, capacity: int) -> State:
        return State(
            np.zeros(rows, np.int64), np.zeros(rows), np.zeros(rows, bool), np.zeros(rows, bool)
        )

    def identity(self) -> dict[str, Any]:
        return {"n": self.length, "hidden_count": self.hidden_count}

    def validate_requests(self, requests: Any) -> np.ndarray:
        values = numbers(requests, "candidate")
        if len(values) not in self.lengths:
            amount = "at most" if self.hidden_count else "exactly"
            raise InputError(
                f"There are {len(values)} candidates, but n asks for {amount} {self.length}."
            )
        # Ranks, because 64-bit integers that differ may be equal as floats.
        return np.unique(values, return_inverse=True)[1].astype(float)

    @classmethod
    def read(
        cls, paths: Sequence[Path], column: Any, format: str | None, given: dict[str, Any]
    ) -> tuple[dict[str, Any], list[str]]:
        if len(paths) > 1 or format is not None:
            raise InputError("secretary reads one column of values at a time, with no format.")
        file = traces.read_numbers(paths[0], column=column)
        arguments = {"shuffle": True, **given, "requests": file.values}
        notes = [file.summary]
        if boolean("shuffle", arguments["shuffle"]):
            notes.append("Each episode shuffles the values and breaks ties at random.")
        return arguments, notes

    def request_of(self, moves: np.ndarray, chance: np.ndarray) -> np.ndarray:
        return chance

    def request_like(self, info: Info, time: int) -> float:
        return time if info["record"] else -1

    def exposed(self, state: State) -> np.ndarray:
        return state.hired[:, None].astype(np.float32)

    @property
    def symbols(self) -> np.ndarray:
        return np.array([-1.0, 1.0])  # Below and above the normalised best.

    def normalise(self, state: State) -> None:
        state.best[:], state.record[:] = 0, False

    def symbol_probs(self, step: int) -> tuple[Exact, ...]:
        return Fraction(step, step + 1), Fraction(1, step + 1)

    def symbol_of(self, info: Info) -> int:
        return RECORD if info["record"] else BEATEN

    def stop_value(self, step: int, symbol: int) -> Exact:
        # The best of the first t is the best of all L with probability t/L.
        return step + 1 if symbol == RECORD else 0

    def stop_scale(self, length: int) -> Exact:
        return Fraction(1, length)

    def end_value(self, length: int) -> Exact:
        return 0

    def optimum_of(self, length: int) -> Exact:
        return 1

    def instance(self, length: int) -> list[int]:
        return list(range(length))

    def replay_parameters(self) -> dict[str, Any]:
        return {"shuffle": True}

    def text(self, history: list[Info]) -> str:
        return render.text(history)

    def draw(self, axes: "Axes", history: list[Info]) -> None:
        render.draw(self.length, axes, history)
