"""The game of a `TaskSystem`, and the class of such games that the registry keeps for each."""

import functools
import inspect
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from gymnasium import spaces

from ...errors import InputError, whole_number
from ...jsonable import to_jsonable
from ..core.columns import read_request_columns
from ..core.game import Game, Info
from ..core.generators import bursts, uniform, zipf
from ..core.requests import MAX_LENGTH
from ..core.rules import FREE, ObservationLayout
from ..core.task_system import TaskSystem, gaps
from . import render
from .rules import FEATURES, LAYOUT, RULES, Constants, State
from .table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Parameter = inspect.Parameter
# What every such game takes after its task system's own parameters.
EPISODE_PARAMETERS = {"length": 100, "requests": "uniform"}


class BuiltInSystem(TaskSystem):
    """A task system that ships with the package, and so may read files and have exact parameters.

    `Game` documents the members, which the game takes over.
    """

    cost_parameters: ClassVar[tuple[str, ...]] = ()
    file_parameters: ClassVar[Mapping[str, Collection[str]]] = {}
    notes: Sequence[str] = ()

    def identity(self) -> dict[str, Any]:
        raise NotImplementedError


class TableGame(Game):
    """A task system, played by the rules that all tables share.

    Action: the number of the next configuration; an illegal one stands for the cheapest move.
    Observation: a row of features for each configuration, then three about the request.

    Attributes:
        system: The task system, with its own parameters.
        task_system: The table of its moves.
    """

    system_class: ClassVar[type[TaskSystem]]
    rules = RULES
    sources: ClassVar = {"uniform": uniform, "zipf": zipf, "bursts": bursts}
    visible = ("request", "configuration", "action_mask")
    task_system: Table  # pyright: ignore[reportIncompatibleVariableOverride]

    def __init__(self, **parameters: Any) -> None:
        episode = {name: parameters.pop(name, value) for name, value in EPISODE_PARAMETERS.items()}
        self.length = whole_number("length", episode["length"], 1, MAX_LENGTH)
        try:
            arguments = inspect.Signature(_own_parameters(self.system_class)).bind(**parameters)
        except TypeError as error:
            raise InputError(f"{self.name} is {error}.") from None
        arguments.apply_defaults()
        self.system = self.system_class(**parameters)
        self.task_system = table = Table(self.system)  # pyright: ignore[reportIncompatibleVariableOverride]
        if isinstance(self.system, BuiltInSystem):
            self._identity, self.notes = self.system.identity(), self.system.notes
        else:
            self._identity = to_jsonable(arguments.arguments)
        self.alphabet, self.cost_scale = table.alphabet, table.cost_scale
        self.constants = _constants(table)
        self.action_space = spaces.Discrete(len(table.labels))
        self.action_features = (len(table.labels), FEATURES)
        self.observation_size = LAYOUT.size(len(table.labels))
        self.least_optimum = float(table.cost_scale.unit)
        self.finite = table.cost_scale.whole
        self.source = self.source_for(episode["requests"])

    def __reduce__(self) -> tuple[Callable[..., "TableGame"], tuple[type], dict[str, Any]]:
        """The game's class is made at run time, so a pickle names the task system's instead."""
        return _blank_game, (self.system_class,), vars(self)

    def identity(self) -> dict[str, Any]:
        return self._identity

    def configuration(self, info: Info) -> Any:
        """The algorithm's configuration, as the task system writes it."""
        return self.task_system.labels[info["configuration"]]

    def action_to(self, configuration: Hashable) -> int:
        """The action that moves to one of the task system's configurations."""
        if configuration not in self.task_system.numbers:
            raise InputError(f"{self.name} has no configuration {configuration!r:.60}.")
        return self.task_system.numbers[configuration]

    def shown(self, configuration: int, request: int) -> Info:
        """The info of a request that is made in the configuration with this number."""
        return {
            "request": request,
            "configuration": configuration,
            "action_mask": np.isfinite(self.constants.costs[configuration, request]).tolist(),
            "forced": self.constants.forced.item(configuration, request),
        }

    @classmethod
    def observation_layout(cls) -> ObservationLayout:
        return LAYOUT

    def new_state(self, rows: int, capacity: int) -> State:
        count = len(self.task_system.labels)
        worked = count if self.constants.observed or self.constants.optimal else 0
        return State(
            request=np.zeros(rows, np.int32),
            configuration=np.zeros(rows, np.int32),
            action_mask=np.zeros((rows, count), bool),
            work=np.zeros((rows, worked)),
            next_work=np.zeros((rows, worked)),
            rise=np.zeros(rows),
        )

    def normalise(self, state: State) -> None:
        state.request[:], state.action_mask[:], state.next_work[:], state.rise[:] = 0, False, 0, 0

    def configurations(self, state: State) -> np.ndarray:
        return state.configuration[:, None]

    def exposed(self, state: State) -> np.ndarray:
        """For each request, 1 if the algorithm can serve it for nothing, down to 0 if dearest."""
        return self._exposures[state.configuration]

    @functools.cached_property
    def _exposures(self) -> np.ndarray:
        """What `exposed` shows of each configuration."""
        dearest = self._least_costs[self.task_system.reachable].max() or 1.0
        return (1 - self._least_costs / dearest).astype(np.float32)

    @functools.cached_property
    def _least_costs(self) -> np.ndarray:
        """By configuration and request, the cost of the cheapest move."""
        return self.task_system.costs.min(axis=2)

    def outlook(self, state: State) -> np.ndarray:
        """Each request's gaps, as shares of the most that its cheapest move can cost."""
        table = self.task_system
        least = self._least_costs[table.reachable].T
        return gaps(state.work[:, table.reachable], least[None]) / (least.max() or 1.0)

    def optimum_work(self, lengths: np.ndarray) -> float:
        return (0.1 + len(self.task_system.labels) ** 2 / 1000) * float(lengths.sum())

    @classmethod
    def read(
        cls, paths: Sequence[Path], column: Any, format: str | None, given: dict[str, Any]
    ) -> tuple[dict[str, Any], list[str]]:
        if format is not None:
            raise InputError("A column of requests takes no format.")
        return read_request_columns(cls, paths, column, given)

    def text(self, history: list[Info]) -> str:
        return render.text(self.task_system.labels, history)

    def draw(self, axes: "Axes", history: list[Info]) -> None:
        render.draw(self.task_system.labels, self.alphabet, axes, history)


def _constants(table: Table) -> Constants:
    cheapest, distances = table.costs.argmin(axis=2), table.distances
    has_one_move = np.isfinite(table.costs).sum(axis=2) == 1
    dearest = float(table.costs[np.isfinite(table.costs)].max()) or 1.0
    diameter = float(distances[np.isfinite(distances)].max())
    return Constants(
        costs=table.costs,
        costs_with_jumps=table.costs_with_jumps,
        distances=distances,
        cheapest=cheapest,
        forced=np.where(has_one_move, cheapest, FREE),
        start=table.start[0],
        unit=table.unit,
        dearest=dearest,
        diameter=diameter if 0 < table.diameter < np.inf else diameter + dearest,
        observed=True,
        optimal=True,
    )


@functools.cache
def game_class_of(system_class: type[TaskSystem]) -> type[TableGame]:
    """The `Game` that plays a task system. It takes the system's parameters, and the episode's."""
    name = getattr(system_class, "name", None)
    if not isinstance(name, str):
        raise InputError(f"{system_class.__name__} must set name, as an attribute of the class.")
    if inspect.isabstract(system_class):
        raise InputError(f"{name} must define moves(self, at, request).")
    if getattr(system_class, "maximise", False) or getattr(system_class, "maximize", False):
        raise InputError(f"{name} is to be maximised, but a task system has costs; write a Game.")
    own = _own_parameters(system_class)
    for each in own:
        if each.name in EPISODE_PARAMETERS:
            raise InputError(
                f"{name} has a parameter called {each.name}, which every task system gets for its "
                "episodes; leave it out, or give it another name."
            )
    episode = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=default)
        for name, default in EPISODE_PARAMETERS.items()
    ]
    members = {
        "name": name,
        "system_class": system_class,
        "__doc__": system_class.__doc__,
        "__module__": __name__,  # The rules are the package's, whoever wrote the moves.
        "__signature__": inspect.Signature([*own, *episode]),
    }
    if issubclass(system_class, BuiltInSystem):
        members["cost_parameters"] = system_class.cost_parameters
        members["file_parameters"] = system_class.file_parameters
    return type(system_class.__name__, (TableGame,), members)


def _own_parameters(system_class: type[TaskSystem]) -> list[Parameter]:
    return [
        each.replace(kind=Parameter.KEYWORD_ONLY)
        for each in inspect.signature(system_class).parameters.values()
        if each.kind not in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
    ]


def _blank_game(system_class: type[TaskSystem]) -> TableGame:
    return object.__new__(game_class_of(system_class))
