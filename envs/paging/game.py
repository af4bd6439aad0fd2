"""Paging: its parameters, its state, and what the referee and the file readers ask of it."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from gymnasium import spaces

from ... import traces
from ...errors import InputError, boolean, one_of, whole_number
from ...traces.options import FilePath, also_needing
from ..core.costs import CostScale, Exact
from ..core.game import Game, Info
from ..core.generators import Recorded
from ..core.requests import MAX_LENGTH, RequestBatch, indices, is_sequence
from ..core.rules import ObservationLayout
from ..core.task_system import Configuration
from . import advised, causal, history, render, work_function
from .belady import optimal_misses
from .compaction import compacted
from .generators import GENERATORS
from .optimum import new_layers, normalise_layers
from .predictors import (
    FORESEEN,
    NO_PREDICTOR,
    PLECO,
    POPU,
    as_waits,
    names_column,
    predictor_for,
    with_waits,
)
from .rules import (
    COMPACT,
    COMPACT_FIELDS,
    DEFAULT,
    DEFAULT_FIELDS,
    EMPTY,
    RICH,
    RICH_FIELDS,
    RULES,
    SHARED_FIELDS,
    Constants,
    State,
)
from .system import CacheSystem

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_SLOTS, MAX_PAGES = 10**7, 10**8
# In the order of the rules' COMPACT, DEFAULT and RICH.
OBSERVATIONS = {"compact": COMPACT_FIELDS, "default": DEFAULT_FIELDS, "rich": RICH_FIELDS}


class Paging(Game):
    """Serve page requests from a cache of k slots, with as few misses as possible.

    Action: the slot to evict; on a hit or with a free slot, any action will do. Observation: a
    row of id-free features for each slot, then three about the request and the uncached pages.
    The episode ends with the sequence. The optimum has `opt_k` slots. `predictions` and `mask`
    add advice, which changes no cost.
    """

    name = "paging"
    rules = RULES
    sources = GENERATORS
    viewing = ("observation", "candidates", "predictions", "mask")
    observations: tuple[str, ...] = (*OBSERVATIONS, *work_function.LAYOUTS)
    symmetric = True
    cost_scale = CostScale()
    optimum_is_parallel = True

    def __init__(
        self,
        k: int = 4,
        pages: int | None = None,
        length: int = 100,
        warm: bool = False,
        opt_k: int | None = None,
        requests: Any = "zipf",
        observation: str = "default",
        candidates: int | None = None,
        predictions: Any = None,
        mask: str | None = None,
    ) -> None:
        self.k = k = whole_number("k", k, 1, MAX_SLOTS)
        if pages is None and is_sequence(requests):
            pages = max(k + 1, int(indices(requests, MAX_PAGES, "request").max()) + 1)
        pages = 4 * k if pages is None else pages
        self.pages = self.alphabet = whole_number("pages", pages, 1, MAX_PAGES)
        self.length = whole_number("length", length, 1, MAX_LENGTH)
        self.warm = boolean("warm", warm)
        if self.warm and self.pages < k:
            raise InputError(f"A warm cache of k = {k} needs at least {k} pages, not {pages}.")
        self.opt_k = k if opt_k is None else whole_number("opt_k", opt_k, 1, k)
        self.offered = (
            0 if candidates is None else min(k, whole_number("candidates", candidates, 2))
        )

        offers_all = self.offered in (0, k)
        self.predictor = None if predictions is None else predictor_for(predictions, requests)
        self.masked = mask is not None and one_of("mask", mask, ["layered"]) == "layered"

        layout = self.observation_layout(observation, predictions=predictions, mask=mask)
        if observation in work_function.LAYOUTS:
            if not offers_all or self.predictor or self.masked:
                raise InputError(
                    f'The observation "{observation}" takes no candidates but all k, and no '
                    "predictions or mask."
                )
            self.rules, detail = work_function.RULES, COMPACT
        else:
            detail = list(OBSERVATIONS).index(observation)
        if detail == RICH:  # Its powers and logarithms may differ in the last bit when interpreted.
            self.rules = self.rules._replace(interpret=False)
        features = len(layout.per_action)
        self.constants = Constants(self.warm, detail, features, observed=True, optimal=True)
        self.action_space = spaces.Discrete(self.offered or k)
        self.action_features = (self.offered or k, features)
        self.observation_size = layout.size(self.offered or k)
        self.finite = detail != RICH and offers_all
        self.visible = ("request", "hit", "cache")
        if self.offered:
            self.visible += ("candidates",)
        if self.predictor or self.masked:
            self._add_advice()
        self.source = self.source_for(requests)

    def _add_advice(self) -> None:
        kind = self.predictor.kind if self.predictor else NO_PREDICTOR
        self.rules = advised.RULES
        restricts = self.masked and self.opt_k == self.k
        self.constants = advised.Constants(
            **self.constants._asdict(), predictor=kind, masked=self.masked, restricts=restricts
        )
        if self.masked:
            self.visible += ("action_mask",)
        if self.predictor:
            name = self.predictor.name
            self.visible += ("prediction", "predictions")
            self.finite, self.notes = False, [self.predictor.note]
            self.unprovable = (
                f"predictions take infinitely many values; this figure is for those of {name}, "
                "and others may be worse"
            )
            if kind == FORESEEN:
                self.foresight = f"The predictions of {name}"

    @classmethod
    def observation_layout(
        cls,
        observation: str = "default",
        candidates: int | None = None,
        predictions: Any = None,
        mask: str | None = None,
    ) -> ObservationLayout:
        """`candidates` changes only the number of rows."""
        if one_of("observation", observation, cls.observations) in work_function.LAYOUTS:
            return work_function.LAYOUTS[observation]
        fields = OBSERVATIONS[observation]
        if predictions is not None:
            fields += advised.PREDICTION_FIELDS
        if mask is not None:
            fields += (advised.MASK_FIELD,)
        return ObservationLayout(fields, SHARED_FIELDS)

    def generator_numbers(self) -> dict[str, Any]:
        return {**super().generator_numbers(), "k": self.k, "pages": self.pages}

    def new_state(self, rows: int, capacity: int) -> Any:
        params, k, pages = self.constants, self.k, self.pages
        # What is not kept up gets arrays of no width.
        if params.observed or params.optimal or self.masked:
            layers = new_layers(rows, pages, self.opt_k)
        else:
            layers = new_layers(rows, 0, 0)
        reused = pages if params.observed and params.detail >= DEFAULT else 0
        records = pages if params.observed and params.detail == RICH else 0
        state = State(
            request=np.zeros(rows, np.int32),
            hit=np.zeros(rows, bool),
            cache=np.zeros((rows, k), np.int32),
            filled=np.zeros(rows, np.int32),
            slot=np.zeros((rows, pages), np.int32),
            order=np.zeros((rows, k if params.observed else 0), np.int32),
            candidates=np.zeros((rows, self.offered if params.observed else 0), np.int32),
            layers=layers,
            reused=np.zeros((rows, reused), bool),
            records=np.zeros((rows, records, history.RECORD_SIZE)),
        )
        return self._with_advice(state, capacity) if self.predictor or self.masked else state

    def _with_advice(self, state: State, capacity: int) -> advised.State:
        rows, k, kind = len(state.request), self.k, self.constants.predictor
        actions = state.candidates.shape[1] or k
        return advised.State(
            *state,
            time=np.zeros(rows, np.int64),
            prediction=np.zeros(rows),
            predictions=np.zeros((rows, k if self.predictor else 0)),
            tally=np.zeros((rows, self.pages if kind in (POPU, PLECO) else 0), np.int32),
            gaps=np.zeros((rows, causal.MEMORY if kind == PLECO else 0), np.int16),
            waits=np.zeros((rows, k + capacity if kind == FORESEEN else 0)),
            action_mask=np.zeros((rows, actions if self.masked else 0), bool),
            allowed=np.zeros((rows, k if self.masked else 0), bool),
            counts=np.zeros((rows, k + 1 if self.masked else 0), np.int32),
        )

    def foresee(self, state: advised.State, rows: np.ndarray, instances: RequestBatch) -> None:
        assert self.predictor and self.predictor.waits
        for j, row in enumerate(rows):
            waits = self.predictor.waits(instances, j, self.k if self.warm else 0)
            state.waits[row, : len(waits)] = waits

    def identity(self) -> dict[str, Any]:
        return {"k": self.k, "pages": self.pages, "warm": self.warm, "opt_k": self.opt_k}

    def resized(self, k: int) -> Self:
        resized = self.replace(k=k, pages=self.pages)
        resized.source = self.source  # Some generators depend on k.
        return resized

    def optimum(self, instances: RequestBatch) -> tuple[np.ndarray, bool] | None:
        misses = [
            optimal_misses(
                *compacted(instances.sequence(row), self.pages, self.k), self.opt_k, self.warm
            )
            for row in range(len(instances.lengths))
        ]
        return np.array(misses, float), True

    def optimum_work(self, lengths: np.ndarray) -> float:
        return 0.1 * float(lengths.sum())  # Belady's rule hardly depends on k.

    @classmethod
    def read(
        cls, paths: Sequence[Path], column: Any, format: str | None, given: dict[str, Any]
    ) -> tuple[dict[str, Any], list[str]]:
        predictions = given.get("predictions")
        predicted = predictions if names_column(predictions) else None
        files = [
            traces.read_pages(also_needing(path, predicted), column=column, format=format)
            for path in paths
        ]
        arguments, notes = recorded_pages(files, given), [file.summary for file in files]
        if predicted is not None:
            waits = [
                _read_waits(also_needing(path, column), file, predicted)
                for path, file in zip(paths, files, strict=True)
            ]
            arguments["requests"] = with_waits(
                arguments["requests"], RequestBatch.packed(waits).requests
            )
        return arguments, notes

    def given_up(self, state: State) -> np.ndarray:
        """The page that each action would evict."""
        if self.offered:
            return np.take_along_axis(state.cache, state.candidates, axis=1)
        return state.cache

    def configurations(self, state: State) -> np.ndarray:
        return state.cache

    def exposed(self, state: State) -> np.ndarray:
        return (state.slot != EMPTY).astype(np.float32)

    def outlook(self, state: State) -> np.ndarray:
        return work_function.describe_pages(state.layers)

    def normalise(self, state: State | advised.State) -> None:
        state.request[:], state.hit[:], state.candidates[:] = EMPTY, False, 0
        if state.reused.shape[1]:  # Only a cached page's flag is shown, and loading sets it anew.
            state.reused[state.slot == EMPTY] = False
        if isinstance(state, advised.State):
            state.action_mask[:], state.allowed[:], state.counts[:] = True, False, 0
        if self.finite:  # Otherwise the observation depends on the time, which the layers keep.
            normalise_layers(state.layers)

    def rename(self, state: State, names: np.ndarray) -> None:
        rows = np.arange(len(names))[:, None]
        state.cache[:] = np.where(state.cache == EMPTY, EMPTY, names[rows, state.cache])
        for per_page in (state.slot, state.layers.stamp, state.reused, state.records):
            if per_page.shape[1]:
                per_page[rows, names] = per_page.copy()

    def sort_slots(self, state: State) -> np.ndarray:
        rows = np.arange(len(state.cache))[:, None]
        order = np.argsort(state.cache.view(np.uint32), kind="stable")  # Empty slots stay last.
        moved_to = np.argsort(order)
        state.cache[:] = state.cache[rows, order]
        state.slot[:] = np.where(state.slot == EMPTY, EMPTY, moved_to[rows, state.slot])
        state.order[:] = moved_to[rows, state.order]
        return moved_to

    def load_cost(self, page: int) -> Exact:
        return 1

    def miss_cost(self, requests: np.ndarray, missed: np.ndarray) -> float:
        return float(np.count_nonzero(missed))

    def weight_range(self) -> tuple[float, float]:
        """The least and the greatest cost of loading a page, in the game's units."""
        return 1.0, 1.0

    @functools.cached_property
    def task_system(self) -> CacheSystem:
        return CacheSystem(self, self.k, self.warm, self.cost_scale, self.weight_range())

    def offline_start(self) -> Configuration | None:
        return tuple(range(self.opt_k)) if self.warm else (EMPTY,) * self.opt_k

    def offline_moves(self, at: Configuration, request: int) -> list[tuple[Exact, Configuration]]:
        if request in at:
            return [(0, at)]
        slots = [0] if at[0] == EMPTY else range(len(at))
        caches = [tuple(sorted((*at[:slot], request, *at[slot + 1 :]))) for slot in slots]
        return [(self.load_cost(request), cache) for cache in caches]

    def offline_distance(self, at: Configuration, to: Configuration) -> Exact | None:
        return sum(self.load_cost(page) for page in to if page != EMPTY and page not in at)

    def text(self, history: list[Info]) -> str:
        return render.text(history)

    def draw(self, axes: "Axes", history: list[Info]) -> None:
        render.draw(axes, history)


def _read_waits(path: FilePath, file: "traces.PageTrace", column: Any) -> np.ndarray:
    try:
        times = traces.read_numbers(path, column=column).values
    except InputError as error:
        raise InputError(
            f"predictions={column} is not popu, pleco or noisy, nor a column of numbers: {error}"
        ) from None
    if len(times) != len(file.requests):
        raise InputError(
            f"{path} has {len(times):,} predictions for {len(file.requests):,} requests."
        )
    return as_waits(times)


def recorded_pages(files: Sequence["traces.PageTrace"], given: dict[str, Any]) -> dict[str, Any]:
    """Arguments that play these files. With `length`, an episode is a random window of one.

    Ids are renumbered in order of appearance. They are kept where their values matter: when the
    cache starts warm or `pages` is given, and they are page numbers.
    """
    pages, sequences = given.get("pages"), []
    for file in files:
        ids = file.numbers
        limit = MAX_PAGES if pages is None else whole_number("pages", pages, 1, MAX_PAGES)
        numbered = ids is not None and ids.min() >= 0 and ids.max() < limit
        warm = boolean("warm", given.get("warm", False))
        if warm and not numbered:
            raise InputError(
                "A warm cache holds pages 0..k-1, so the trace's ids must be page numbers; "
                "otherwise give warm=false."
            )
        if file.distinct > limit:
            raise InputError(f"The trace has {file.distinct:,} distinct ids, but pages is {pages}.")
        keep = ids is not None and numbered and (warm or pages is not None)
        sequences.append(ids.astype(np.int32)[file.requests] if keep else file.requests)  # pyright: ignore[reportOptionalMemberAccess]
    if pages is None:
        k = whole_number("k", given.get("k", 4), 1, MAX_SLOTS)
        pages = max(k + 1, *(int(sequence.max()) + 1 for sequence in sequences))
    return {
        **given,
        "pages": pages,
        "requests": Recorded(RequestBatch.packed(sequences), given.get("length")),
    }
