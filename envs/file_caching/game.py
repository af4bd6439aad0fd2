"""File caching: its parameters, its state, and what the referee and the file readers ask of it."""

import functools
from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from gymnasium import spaces

from ... import traces
from ...errors import CannotProve, InputError, one_of, whole_number
from ...traces.tables.columns import Column
from ..core.game import Game, Info
from ..core.generators import Recorded
from ..core.protocols import Optima
from ..core.requests import MAX_LENGTH, RequestBatch, indices, is_sequence
from ..core.rules import ObservationLayout
from ..core.task_system import EMPTY
from ..paging.generators import GENERATORS
from ..paging.history import RECORD_SIZE
from ..tabled.game import TableGame, game_class_of
from . import optimum, render, work_function
from .online_bound import classes_for
from .rules import COMPACT_FIELDS, RICH_FIELDS, RULES, SHARED_FIELDS, Constants, State
from .sizes import capacity_in_bytes, checked_sizes, default_sizes, is_share
from .system import Contents, FileCache

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DEFAULT_OBJECTS, MAX_OBJECTS = 40, 10**8
OBSERVATIONS = {"compact": COMPACT_FIELDS, "rich": RICH_FIELDS}
SMALL_INSTANCE = "capacity=3 sizes=[1,1,2]"


class FileCaching(Game):
    """Serve requests for objects of different sizes from a cache that is counted in bytes.

    Action: the object to evict, by its rank in order of last use; the last action declines to store
    the request. A request stays on show until it is stored or declined. Observation: a row of
    id-free features for each action, then four shared ones. The episode ends with the sequence.
    With more than 10 objects, OPT is a lower bound.
    """

    name = "file-caching"
    rules = RULES
    sources = GENERATORS
    viewing = ("observation", "candidates")
    observations = tuple(OBSERVATIONS)
    counters = ("misses", "missed_bytes", "requested_bytes")
    size_parameter = "capacity"
    optimum_is_parallel = True
    obstacle_to_duels = (
        "In file-caching a request may take several steps, so it has no duels, adversaries or "
        "self-play; certify finds a policy's worst case."
    )

    def __init__(
        self,
        capacity: int | str = "20%",
        cost: str = "misses",
        sizes: Sequence[int] | np.ndarray | None = None,
        objects: int | None = None,
        length: int = 200,
        requests: Any = "zipf",
        observation: str = "rich",
        candidates: int | None = None,
        bound: str | None = None,
    ) -> None:
        self.sizes = _sizes_of(sizes, objects, requests)
        self.alphabet = len(self.sizes)
        self.capacity = capacity_in_bytes(capacity, self.sizes)
        self.cost = one_of("cost", cost, ("misses", "bytes"))
        self.length = whole_number("length", length, 1, MAX_LENGTH)
        self.bound = None if bound is None else one_of("bound", bound, optimum.BOUNDS)
        self.notes = self._notes(is_text=isinstance(capacity, str))

        ascending = np.cumsum(np.sort(self.sizes), dtype=float)
        self.most_cached = max(1, int(np.searchsorted(ascending, self.capacity, side="right")))
        self.offered = 0
        if candidates is not None:
            self.offered = min(self.most_cached, whole_number("candidates", candidates, 2))
        self.decline = self.offered or self.most_cached  # The last action.
        layout = self.observation_layout(observation)
        self.action_space = spaces.Discrete(self.decline + 1)
        self.action_features = (self.decline + 1, len(layout.per_action))
        self.observation_size = layout.size(self.decline + 1)
        self.keeps_history = observation == "rich"
        self.finite = not self.keeps_history and self.decline == self.most_cached
        self.visible = ("request", "size", "hit", "evicting", "free", "cache", "sizes")
        self.visible += ("action_mask", "opt_proved", *(["candidates"] if self.offered else []))

        by_bytes = self.cost == "bytes"
        is_exact = self.bound is None and self.alphabet <= work_function.MAX_OBJECTS
        fits = work_function.fitting_sets(self.sizes, self.capacity) if is_exact else []
        self.constants = Constants(
            sizes=self.sizes,
            capacity=self.capacity,
            by_bytes=by_bytes,
            usual_count=float(np.clip(self.capacity / self.sizes.mean(), 1, self.alphabet)),
            features=len(layout.per_action),
            classes=classes_for(self.sizes, self.capacity, by_bytes),
            fits=np.array(fits, bool),
            observed=True,
            optimal=True,
        )
        self.source = self.source_for(requests)

    def _notes(self, is_text: bool) -> list[str]:
        notes = [f"The capacity is {self.capacity:,} bytes."] if is_text else []
        if too_large := np.count_nonzero(self.sizes > self.capacity):
            notes.append(
                f"{too_large:,} of the {self.alphabet:,} objects cannot fit in {self.capacity:,} "
                "bytes, and always miss."
            )
        return notes

    @classmethod
    def observation_layout(
        cls, observation: str = "rich", candidates: int | None = None
    ) -> ObservationLayout:
        """`candidates` changes only the number of rows."""
        fields = OBSERVATIONS[one_of("observation", observation, OBSERVATIONS)]
        return ObservationLayout(fields, SHARED_FIELDS)

    def generator_numbers(self) -> dict[str, Any]:
        in_paging = {"k": round(self.constants.usual_count), "pages": self.alphabet}
        return super().generator_numbers() | in_paging

    def new_state(self, rows: int, capacity: int) -> State:
        params, objects, actions = self.constants, self.alphabet, self.decline + 1
        # What is not kept up gets arrays of no width.
        remembered = objects if params.observed and self.keeps_history else 0
        has_pools = params.optimal and not len(params.fits)
        pools = (len(params.classes.price), capacity + 1) if has_pools else (0, 0)
        return State(
            request=np.zeros(rows, np.int32),
            size=np.zeros(rows, np.int64),
            hit=np.zeros(rows, bool),
            evicting=np.zeros(rows, bool),
            free=np.zeros(rows, np.int64),
            filled=np.zeros(rows, np.int64),
            cache=np.zeros((rows, self.most_cached), np.int32),
            sizes=np.zeros((rows, self.most_cached), np.int64),
            candidates=np.zeros((rows, actions if self.offered else 0), np.int32),
            action_mask=np.zeros((rows, actions), bool),
            cached=np.zeros((rows, objects), bool),
            reused=np.zeros((rows, objects), bool),
            records=np.zeros((rows, remembered, RECORD_SIZE)),
            time=np.zeros(rows, np.int64),
            misses=np.zeros(rows),
            missed_bytes=np.zeros(rows),
            requested_bytes=np.zeros(rows),
            opt_proved=np.zeros(rows, bool),
            work=np.zeros((rows, len(params.fits) if params.optimal else 0)),
            latest=np.zeros((rows, objects if has_pools else 0), np.int32),
            stamped=np.zeros((rows, *pools), np.int64),
            earlier=np.zeros((rows, *pools), np.int32),
        )

    def normalise(self, state: State) -> None:
        state.request[:], state.size[:], state.hit[:] = EMPTY, 0, False
        state.candidates[:], state.action_mask[:] = 0, False
        state.misses[:], state.missed_bytes[:], state.requested_bytes[:] = 0, 0, 0
        if not state.records.shape[1] and self.decline == self.most_cached:
            state.time[:] = 0

    def identity(self) -> dict[str, Any]:
        return {"capacity": self.capacity, "sizes": self.sizes.tolist(), "cost": self.cost}

    def resized(self, k: int | str) -> Self:
        resized = self.replace(capacity=k)
        resized.source = self.source  # Some generators depend on the capacity.
        return resized

    def totals_of(self, requests: np.ndarray, missed: np.ndarray) -> list[float]:
        """ALG and the `counters`, given whether each request was a miss."""
        misses = float(np.count_nonzero(missed))
        missed_bytes, requested_bytes = (
            float(np.bincount(some, minlength=self.alphabet) @ self.sizes.astype(float))
            for some in (requests[missed], requests)
        )
        alg = missed_bytes if self.constants.by_bytes else misses
        return [alg, misses, missed_bytes, requested_bytes]

    def optimum(self, instances: RequestBatch) -> tuple[np.ndarray, bool]:
        found = self.optimum_after(instances, warmup=0)
        return found.values, found.proved

    def optimum_after(self, instances: RequestBatch, warmup: int) -> Optima:
        return optimum.optima(self.constants, instances, warmup, self.bound)

    @classmethod
    def read(
        cls, paths: Sequence[Path], column: Column | None, format: str | None, given: dict[str, Any]
    ) -> tuple[dict[str, Any], list[str]]:
        """Each file has objects of its own, as if no two had an id in common."""
        if given.get("sizes") is not None or given.get("objects") is not None:
            raise InputError(
                "A trace brings its own objects and sizes; name their column with --size-column."
            )
        if len(paths) > 1 and is_share(given.get("capacity", "%")):
            raise InputError("With several traces in one game, give the capacity in bytes.")
        files = [traces.read_objects(path, column=column, format=format) for path in paths]
        sequences, objects = [], 0
        for file in files:
            sequences.append(file.requests + objects if objects else file.requests)
            objects += len(file.sizes)
        arguments = {
            "sizes": np.concatenate([file.sizes for file in files]),
            "requests": Recorded(RequestBatch.packed(sequences), given.get("length")),
        }
        return given | arguments, [file.summary for file in files]

    # For the referee, which takes one move for each request. See `ServesInSteps`.

    def whole_moves(self) -> TableGame:
        return self._table_game

    @functools.cached_property
    def _table_game(self) -> TableGame:
        if self.alphabet > work_function.MAX_OBJECTS:
            raise CannotProve(
                f"it has {self.alphabet:,} objects, and OPT is known only for up to "
                f"{work_function.MAX_OBJECTS}, as in {SMALL_INSTANCE}"
            )
        if self.bound:
            raise CannotProve("a proof is against the exact optimum, so leave out bound")
        spec = replace(self.spec, arguments=self.identity() | {"length": self.length})
        try:
            table_game = game_class_of(FileCache).build(spec)
        except InputError as too_large:
            raise CannotProve(str(too_large).rstrip(".")) from None
        table_game.source = self.source
        return table_game

    def configuration_of(self, info: Info) -> Contents:
        return tuple(sorted(item for item in info["cache"] if item != EMPTY))

    def step_towards(self, info: Info, configuration: Hashable) -> tuple[int, bool]:
        """The smallest object goes first, so that there is no room before the last has gone."""
        assert isinstance(configuration, tuple) and not self.offered
        cached = [(size, rank) for rank, size in enumerate(info["sizes"]) if size]
        leaving = [pair for pair in cached if info["cache"][pair[1]] not in configuration]
        if not leaving:
            return 0 if info["request"] in configuration else self.decline, True
        size, rank = min(leaving)
        return rank, info["free"] + size >= info["size"]

    def text(self, history: list[Info]) -> str:
        return render.text(history)

    def draw(self, axes: "Axes", history: list[Info]) -> None:
        render.draw(axes, history, self.capacity)


def _sizes_of(sizes: object, objects: int | None, requests: object) -> np.ndarray:
    """Each object's size. Without `sizes` or `objects`, a list of requests shows how many."""
    if objects is not None:
        objects = whole_number("objects", objects, 1, MAX_OBJECTS)
    if sizes is not None:
        given = checked_sizes(sizes)
        if objects not in (None, len(given)):
            raise InputError(f"sizes has {len(given):,} entries, but objects is {objects:,}.")
        return given
    if objects is None and is_sequence(requests):
        objects = int(indices(requests, MAX_OBJECTS, "request").max()) + 1
    return default_sizes(objects or DEFAULT_OBJECTS)
