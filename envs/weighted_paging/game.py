"""Weighted paging: paging in which each page has its own cost to load."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ... import traces
from ...errors import InputError, boolean, one_of
from ..core.costs import MAX_COST, MIN_COST, CostScale, Exact
from ..core.requests import is_sequence, numbers
from ..core.rules import WORK_FUNCTION, ObservationLayout
from ..kserver.game import KServer
from ..paging.game import OBSERVATIONS, recorded_pages
from ..paging.variant import PagingVariant
from . import work_function
from .optimum import new_circulation
from .rules import RULES, WEIGHT_FIELDS, Constants, State


class WeightedPaging(PagingVariant):
    """Paging in which loading page p costs `weights[p]`.

    Action and ending are as in paging. Each slot's row of the observation ends with two features
    of its page's weight. By default the weights are 1, 2, 4, 8, 1, 2, ...
    """

    name = "weighted-paging"
    rules = RULES
    observations = (*OBSERVATIONS, WORK_FUNCTION)
    symmetric = False
    cost_parameters = ("weights",)

    def __init__(
        self,
        k: int = 4,
        pages: int | None = None,
        weights: Any = None,
        length: int = 100,
        warm: bool = False,
        opt_k: int | None = None,
        requests: Any = "zipf",
        observation: str = "default",
        candidates: int | None = None,
    ) -> None:
        if weights is not None:
            weights = numbers(weights, "page's weight").astype(float)
            pages = len(weights) if pages is None else pages
        super().__init__(k, pages, length, warm, opt_k, requests, observation, candidates)
        self.weights = 2.0 ** (np.arange(self.pages) % 4) if weights is None else weights
        if len(self.weights) != self.pages:
            raise InputError(f"weights has {len(self.weights)} entries, but pages is {self.pages}.")
        wrong = (self.weights < MIN_COST) | (self.weights > MAX_COST)
        if wrong.any():
            page = wrong.argmax()
            raise InputError(
                f"Page {page} has weight {self.weights[page]:g}, "
                f"but weights must be from {MIN_COST:g} to {MAX_COST:g}."
            )
        self.cost_scale = CostScale.of(self.weights)
        unit_weights, unit = self.cost_scale.for_rules(self.weights)
        self.constants = Constants(
            **self.constants._asdict(),
            unit_weights=unit_weights,
            heaviest=float(unit_weights.max()),
            unit=unit,
            opt_k=self.opt_k,
        )
        self._star = None
        if observation == WORK_FUNCTION:
            if self.opt_k != self.k:
                raise InputError(f'The observation "{WORK_FUNCTION}" takes no opt_k here.')
            self._star = work_function.star_game(self.k, unit_weights, self.warm)
            self.rules = work_function.RULES
            self.constants = work_function.Constants(
                **self.constants._asdict(), star=self._star.constants
            )

    @classmethod
    def observation_layout(
        cls,
        observation: str = "default",
        candidates: int | None = None,
        predictions: Any = None,
        mask: str | None = None,
    ) -> ObservationLayout:
        if one_of("observation", observation, cls.observations) == WORK_FUNCTION:
            return KServer.observation_layout(observation)
        per_slot, shared = super().observation_layout(observation, candidates, predictions, mask)
        return ObservationLayout(per_slot + WEIGHT_FIELDS, shared)

    def new_state(self, rows: int, capacity: int) -> Any:
        if self.constants.optimal:
            circulation = new_circulation(rows, self.pages, nodes=self.opt_k + capacity + 1)
        else:
            circulation = new_circulation(rows, 0, nodes=0)
        state = State(super().new_state(rows, capacity), circulation)
        if self._star is None:
            return state
        star = self._star.new_state(rows, capacity)
        return work_function.State(*state, star, np.zeros((rows, 2)))  # pyright: ignore[reportArgumentType]

    def normalise(self, state: Any) -> None:
        if self._star is not None:
            self._star.normalise(state.star)
            state.star_totals[:] = 0
            # This observation shows neither recency nor the layers of unweighted paging.
            state.paging.order[:] = np.arange(state.paging.order.shape[1])
            for array in state.paging.layers:
                array[:] = 0
        super().normalise(state)

    def sort_slots(self, state: Any) -> np.ndarray:
        moved_to = super().sort_slots(state)
        if self._star is not None and self.constants.observed:
            servers, rows = state.star.at.servers, np.arange(len(moved_to))
            servers[rows[:, None], moved_to] = servers.copy()
            state.star.last[:] = moved_to[rows, state.star.last]
            state.paging.order[:] = np.arange(self.k)
        return moved_to

    def identity(self) -> dict[str, Any]:
        return {**super().identity(), "weights": self.weights.tolist()}

    @classmethod
    def read(
        cls, paths: Sequence[Path], column: Any, format: str | None, given: dict[str, Any]
    ) -> tuple[dict[str, Any], list[str]]:
        """`weights` is the name or number of a column, or a list by page number."""
        weights, pages = given.get("weights"), given.get("pages")
        if weights is None:
            raise InputError("Say where the trace's weights are, as weights=COLUMN or as a list.")
        if is_sequence(weights):
            files = [traces.read_pages(path, column=column, format=format) for path in paths]
            count = len(weights)
            pages = count if pages is None else pages
            for path, file in zip(paths, files, strict=True):
                if file.numbers is None or file.numbers.min() < 0 or file.numbers.max() >= count:
                    raise InputError(f"{path}: with {count} weights, ids must be 0 to {count - 1}.")
            return recorded_pages(files, {**given, "pages": pages}), [f.summary for f in files]
        if len(paths) > 1 or pages is not None or boolean("warm", given.get("warm", False)):
            raise InputError("Weights from a column need one file, a cold start and no pages.")
        file = traces.read_pages(paths[0], column=column, format=format, weight_column=weights)
        arguments = recorded_pages([file], {**given, "pages": None})
        assert file.weights is not None
        unused = arguments["pages"] - file.distinct
        return {**arguments, "weights": np.pad(file.weights, (0, unused), "edge")}, [file.summary]

    def load_cost(self, page: int) -> Exact:
        return self.cost_scale.exact(self.weights[page])

    def weight_range(self) -> tuple[float, float]:
        lightest, heaviest = self.cost_scale.in_units(np.sort(self.weights)[[0, -1]]).tolist()
        return lightest, heaviest

    def miss_cost(self, requests: np.ndarray, missed: np.ndarray) -> float:
        return float(self.weights[requests[missed]].sum())
