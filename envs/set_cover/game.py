"""Online set cover on a known set system: its parameters, its state and its offline moves."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from gymnasium import spaces

from ... import traces
from ...errors import InputError, positive_number, unknown, whole_number
from ..core.columns import read_request_columns
from ..core.costs import CostScale, Exact
from ..core.game import Configuration, Game, Info
from ..core.requests import MAX_LENGTH, RequestBatch, indices
from ..core.rules import ObservationLayout
from . import render
from .generated_systems import GENERATED, generate
from .generators import GENERATORS
from .optimum import Solver
from .rules import NO_REQUEST, RULES, SET_FIELDS, SHARED_FIELDS, Constants, State
from .system import System, check_size

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SetCover(Game):
    """Buy sets, as cheaply as possible, so that each element is covered when it arrives.

    Action: the set to buy. One that does not hold the element stands for the cheapest that does;
    if the element is covered already, any action will do and nothing is bought. Observation: a
    row of features for each set, then three shared ones. The episode ends with the sequence, and
    OPT is 0 until then.
    """

    name = "set-cover"
    file_parameters: ClassVar = {"sets": set(GENERATED)}
    rules = RULES
    sources = GENERATORS
    visible = ("request", "action_mask", "bought", "opt_proved")
    cost_scale: CostScale

    def __init__(
        self,
        sets: Any = "random",
        costs: Any = None,
        elements: int | None = None,
        set_count: int | None = None,
        density: float | None = None,
        system_seed: int | None = None,
        size: int | None = None,
        length: int | None = None,
        requests: Any = None,
        time_limit: float = 30.0,
        sets_format: str | None = None,
    ) -> None:
        self.notes = notes = []  # What was read from the file of sets.
        self.system = system = _system(
            sets,
            sets_format,
            notes,
            elements=elements,
            set_count=set_count,
            density=density,
            system_seed=system_seed,
            size=size,
        ).priced(costs)
        self.cost_scale = system.cost_scale
        # An element that arrives again changes nothing, so longer instances add nothing.
        self.alphabet = self.horizon = system.elements
        self.length = whole_number(
            "length", system.elements if length is None else length, 1, MAX_LENGTH
        )
        solver = Solver(system, positive_number("time_limit", time_limit))
        self.constants = Constants(system, solver, observed=True, optimal=True)
        self.action_space = spaces.Discrete(system.set_count)
        self.action_features = (system.set_count, len(SET_FIELDS))
        self.observation_size = self.observation_layout().size(system.set_count)
        if requests is None:
            requests = "uniform" if system.trap is None else "trap"
        self.source = self.source_for(requests)

    @classmethod
    def observation_layout(cls) -> ObservationLayout:
        return ObservationLayout(SET_FIELDS, SHARED_FIELDS)

    def generator_numbers(self) -> dict[str, Any]:
        return {**super().generator_numbers(), "trap_arrivals": self.system.trap}

    def new_state(self, rows: int, capacity: int) -> State:
        params, sets, elements = self.constants, self.system.set_count, self.system.elements
        return State(
            request=np.zeros(rows, np.int32),
            action_mask=np.zeros((rows, sets), bool),
            bought=np.zeros((rows, sets), bool),
            covered=np.zeros((rows, elements), bool),
            arrived=np.zeros((rows, elements if params.observed or params.optimal else 0), bool),
            opt_proved=np.zeros(rows, bool),
        )

    def identity(self) -> dict[str, Any]:
        return {"sets": self.system.as_lists(), "costs": self.system.costs.tolist()}

    def validate_requests(self, requests: Any) -> np.ndarray:
        return indices(requests, self.alphabet, "element")

    def optimum(self, instances: RequestBatch) -> tuple[np.ndarray, bool]:
        optima = [
            self.constants.solver.optimum(np.bincount(row[:length], minlength=self.alphabet) > 0)
            for row, length in zip(instances.requests, instances.lengths, strict=True)
        ]
        return np.array([each.value for each in optima]), all(each.proved for each in optima)

    @classmethod
    def read(
        cls, paths: Sequence[Path], column: Any, format: str | None, given: dict[str, Any]
    ) -> tuple[dict[str, Any], list[str]]:
        if format is not None:
            raise InputError("A column of elements takes no format.")
        return read_request_columns(cls, paths, column, given)

    def exposed(self, state: State) -> np.ndarray:
        return state.covered.astype(np.float32)

    def normalise(self, state: State) -> None:
        state.request[:], state.action_mask[:] = NO_REQUEST, False

    def set_cost(self, number: int) -> Exact:
        return self.cost_scale.exact(self.system.costs.item(number))

    def offline_start(self) -> Configuration | None:
        return ()

    def offline_moves(self, at: Configuration, request: int) -> list[tuple[Exact, Configuration]]:
        holders = self.system.holders[request].tolist()
        if not set(at).isdisjoint(holders):
            return [(0, at)]
        return [(self.set_cost(number), tuple(sorted((*at, number)))) for number in holders]

    def offline_distance(self, at: Configuration, to: Configuration) -> Exact | None:
        return sum(self.set_cost(number) for number in to if number not in at)

    def text(self, history: list[Info]) -> str:
        return render.text(history)

    def draw(self, axes: "Axes", history: list[Info]) -> None:
        render.draw(axes, history)


def _system(sets: Any, format: str | None, notes: list[str], **sizes: Any) -> System:
    """The system that a `sets=` parameter asks for."""
    sizes = {name: value for name, value in sizes.items() if value is not None}
    is_file = isinstance(sets, str | os.PathLike) and sets not in GENERATED
    if format is not None and not is_file:
        raise InputError("sets_format describes a file, but sets names none.")
    if isinstance(sets, str):
        if sets in GENERATED:
            return generate(sets, sizes)
        if sets.replace("-", "").replace("_", "").isalpha() and not os.path.exists(sets):
            raise unknown("set system or file", sets, GENERATED)
    if sizes:
        raise InputError(f"{next(iter(sizes))} applies only to a generated system, not given sets.")
    if not is_file:
        return System.listed(sets)
    file = traces.read_set_system(os.fspath(sets), format=format)
    notes.append(file.summary)
    check_size(*file.covers.T.shape)
    return System(file.covers.T, file.costs)
