"""The k-server problem on a finite metric: its parameters, its state and its offline moves."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from gymnasium import spaces

from ... import traces
from ...errors import InputError, one_of, whole_number
from ...traces.labels import read_labelled
from ..core.batch import Batch, tracking
from ..core.costs import CostScale, Exact
from ..core.game import Game, Info
from ..core.generators import Recorded
from ..core.requests import MAX_LENGTH, RequestBatch, indices
from ..core.rules import OPT, WORK_FUNCTION, ObservationLayout
from ..core.task_system import Configuration, gaps
from ..progress import Meter
from . import render, table, work_function
from .flows import new_assignment, new_log
from .generators import GENERATORS
from .metrics import NAMED, NORMS, Repairs, Trusted, metric_for, tsplib_metric
from .rules import (
    BY_FLOWS,
    BY_TABLE,
    DEFAULT_FIELDS,
    RICH_FIELDS,
    SHARED_FIELDS,
    Constants,
    FlowState,
    Position,
    TableState,
)
from .system import ServerSystem

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_SERVERS = 1000
LONG_INSTANCE = 1000
OBSERVATIONS = {"default": DEFAULT_FIELDS, "rich": RICH_FIELDS}


class KServer(Game):
    """Move one of k servers to each requested point, travelling as little as possible.

    Action: the server to move; if one stands on the request, any action will do. Observation: a
    row for each server, of its distance to the request and its work-function offsets, then two
    features of the request. The episode ends with the sequence.
    """

    name = "k-server"
    sources = GENERATORS
    visible = ("request", "servers")
    viewing = ("observation",)
    cost_parameters = ("metric",)
    file_parameters: ClassVar = {"metric": {*NAMED, *NORMS}}
    cost_scale: CostScale

    def __init__(
        self,
        k: int = 3,
        metric: Any = "line",
        points: Any = None,
        start: Sequence[int] | None = None,
        length: int = 100,
        requests: Any = "clustered",
        observation: str = "default",
        shortest_paths: bool = False,
        symmetrise: str | None = None,
    ) -> None:
        self.k = k = whole_number("k", k, 1, MAX_SERVERS)
        repairs = Repairs.checked(shortest_paths, symmetrise)
        space = metric_for(metric, points, max(8, k + 1), repairs)
        self.distances, self.cost_scale = space.distances, space.cost_scale
        self.notes = space.notes
        self.labellings = space.labellings
        self.alphabet = count = len(self.distances)
        if start is None and k > count:
            raise InputError(
                f"k = {k} servers do not fit on {count} points, unless start is given."
            )
        self.start = indices(range(k) if start is None else start, count, "start point")
        if len(self.start) != k:
            raise InputError(f"start lists {len(self.start)} points, but k is {k}.")
        self.length = whole_number("length", length, 1, MAX_LENGTH)
        layout = self.observation_layout(observation)
        rich = observation == "rich"

        self.tabled = table.fits(k, count)
        if self.tabled:
            self.rules, sets = BY_TABLE, table.multisets(k, count)
            values = table.initial_values(sets, space.in_units, self.start)
        else:  # The flows need no table, but compiled code needs arrays of the same types.
            self.rules, sets, values = BY_FLOWS, table.multisets(1, 1), np.zeros(1)
        self.observations = (*OBSERVATIONS, WORK_FUNCTION) if self.tabled else tuple(OBSERVATIONS)
        if observation == WORK_FUNCTION:
            if not self.tabled:
                raise InputError(
                    f'The observation "{WORK_FUNCTION}" needs the work function as a table, and '
                    f"{k} servers on {count} points are too many for that."
                )
            self.rules = work_function.RULES
        if observation == "rich":  # Its powers may differ in the last bit when interpreted.
            self.rules = self.rules._replace(interpret=False)
        self.constants = Constants(
            unit_distances=space.in_units,
            unit_diameter=float(space.in_units.max()) or 1.0,
            unit=space.unit,
            diameter=float(self.distances.max()) or 1.0,
            start=self.start,
            rich=rich,
            features=len(layout.per_action),
            sets=sets,
            initial_values=values,
            observed=True,
            optimal=True,
        )
        self.action_space = spaces.Discrete(k)
        self.action_features = (k, len(layout.per_action))
        self.observation_size = layout.size(k)
        self.finite = self.tabled and not rich
        self.source = self.source_for(requests)

    @classmethod
    def observation_layout(cls, observation: str = "default") -> ObservationLayout:
        if one_of("observation", observation, [*OBSERVATIONS, WORK_FUNCTION]) == WORK_FUNCTION:
            return work_function.LAYOUT
        return ObservationLayout(OBSERVATIONS[observation], SHARED_FIELDS)

    def generator_numbers(self) -> dict[str, Any]:
        return {
            **super().generator_numbers(),
            "k": self.k,
            "distances": self.constants.unit_distances,
        }

    def new_state(self, rows: int, capacity: int) -> TableState | FlowState:
        params, k, points = self.constants, self.k, self.alphabet
        # What is not kept up gets arrays of no width.
        counted = points if params.rich and params.observed else 0
        worked = params.observed or params.optimal
        at = Position(
            request=np.zeros(rows, np.int32),
            servers=np.zeros((rows, k), np.int32),
            offsets=np.zeros((rows, k)),
            clock=np.zeros(rows, np.int32),
            last_request=np.zeros((rows, counted), np.int32),
            popularity=np.zeros((rows, counted)),
        )
        if self.tabled:
            values = np.zeros((rows, len(params.initial_values) if worked else 0))
            return TableState(at, np.zeros(rows, np.int32), values, values.copy(), np.zeros(rows))
        return FlowState(
            at,
            new_log(rows, k, points, capacity) if worked else new_log(rows, k, 0, 0),
            optimum=new_assignment(rows, k + capacity if params.optimal else 0),
            work=new_assignment(rows, k + capacity if params.observed else 0),
        )

    def identity(self) -> dict[str, Any]:
        return {"k": self.k, "metric": self.distances.tolist(), "start": self.start.tolist()}

    def field(self, state: TableState | FlowState, name: str) -> np.ndarray:
        return getattr(state.at, name)

    @classmethod
    def read(
        cls, paths: Sequence[Path], column: Any, format: str | None, given: dict[str, Any]
    ) -> tuple[dict[str, Any], list[str]]:
        """With `metric` or `points`, a trace names points; otherwise it holds coordinates."""
        if given.get("metric") is not None or given.get("points") is not None:
            if format is not None:
                raise InputError("With metric or points, a trace of point numbers takes no format.")
            game = cls(**given)
            if game.labellings:
                sequences, summaries = read_labelled(paths, column, game.labellings)
            else:
                files = [traces.read_numbers(path, column=column) for path in paths]
                sequences = [game.validate_requests(file.values) for file in files]
                summaries = [file.summary for file in files]
            recorded = Recorded(RequestBatch.packed(sequences), given.get("length"))
            return {**given, "requests": recorded}, summaries
        if len(paths) > 1:
            raise InputError("Each table of coordinates has its own metric; give one at a time.")
        file = traces.read_points(paths[0], column=column, format=format)
        recorded = Recorded(RequestBatch.of([file.requests]), given.get("length"))
        distances, notes = file.distances, []
        if not file.is_metric:
            repairs = Repairs.checked(given.get("shortest_paths", False), given.get("symmetrise"))
            distances, notes = tsplib_metric(distances, False, repairs)
        arguments = {**given, "metric": Trusted(distances), "requests": recorded}
        return arguments, [file.summary, *notes]

    def optimum(self, instances: RequestBatch) -> tuple[np.ndarray, bool] | None:
        """A long instance by flows can take hours, so it is played in steps that show progress."""
        if self.tabled or len(instances.lengths) > 1 or instances.lengths[0] < LONG_INSTANCE:
            return None
        batch, length = (
            Batch(tracking(self, observation=False, optimum=True), 1),
            instances.lengths[0],
        )
        batch.load(batch.rows, instances)
        batch.begin(batch.rows)
        action, meter = np.zeros(1, np.int64), Meter(int(length))
        while not batch.step(action):
            meter.tick(batch.episode.served)
        return batch.episode.totals[:, OPT], True

    def optimum_work(self, lengths: np.ndarray) -> float | None:
        """By flows, each request's augmenting path looks at all earlier ones."""
        if self.tabled:
            return None
        size = 1 + self.observation_size / 100
        return size * (5 * float(lengths.sum()) + 0.07 * float(lengths @ lengths))

    def exposed(self, state: TableState | FlowState) -> np.ndarray:
        stands_on = state.at.servers[:, :, None] == np.arange(self.alphabet)
        return stands_on.any(axis=1).astype(np.float32)

    def outlook(self, state: TableState | FlowState) -> np.ndarray:
        """Each point's gaps, as shares of the diameter. Without a table there are none."""
        if not isinstance(state, TableState):
            return np.zeros((len(state.at.servers), self.alphabet, 0))
        params = self.constants
        held = state.at.servers[np.arange(len(state.last)), state.last]
        to_nearest = np.minimum(self._distances_to_sets, params.unit_distances[held, :, None])
        return gaps(state.values, to_nearest) / params.unit_diameter

    @functools.cached_property
    def _distances_to_sets(self) -> np.ndarray:
        """By point and set of the table, the distance to the set's nearest member."""
        params = self.constants
        return params.unit_distances[:, params.sets.members].min(axis=2, initial=np.inf)

    def configurations(self, state: TableState | FlowState) -> np.ndarray:
        return state.at.servers

    def normalise(self, state: TableState | FlowState) -> None:
        state.at.request[:], state.at.offsets[:] = 0, 0
        if isinstance(state, TableState):
            state.next_values[:], state.increase[:] = 0, 0

    @functools.cached_property
    def task_system(self) -> ServerSystem:
        return ServerSystem(self, self.cost_scale, self.distances)

    def offline_start(self) -> Configuration | None:
        return tuple(sorted(self.start.tolist()))

    def offline_moves(self, at: Configuration, request: int) -> list[tuple[Exact, Configuration]]:
        if request in at:
            return [(0, at)]
        return [
            (
                self.cost_scale.exact(self.distances[point, request]),
                tuple(sorted((*at[:j], request, *at[j + 1 :]))),
            )
            for j, point in enumerate(at)
            if point not in at[:j]
        ]

    def offline_distance(self, at: Configuration, to: Configuration) -> Exact | None:
        from scipy.optimize import linear_sum_assignment

        pairs = np.ix_(at, to)
        matching = linear_sum_assignment(self.constants.unit_distances[pairs])
        return sum(map(self.cost_scale.exact, self.distances[pairs][matching]))

    def text(self, history: list[Info]) -> str:
        return render.text(history)

    def draw(self, axes: "Axes", history: list[Info]) -> None:
        render.draw(self.alphabet, axes, history)
