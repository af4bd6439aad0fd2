"""What paging's relatives share: their state is paging's and an optimum of their own."""

from typing import Any

import numpy as np

from ..core.requests import RequestBatch
from .game import OBSERVATIONS, Paging


class PagingVariant(Paging):
    viewing = ("observation", "candidates")
    observations = tuple(OBSERVATIONS)
    optimum_is_parallel = False

    def field(self, state: Any, name: str) -> np.ndarray:
        return getattr(state.paging, name)

    def optimum(self, instances: RequestBatch) -> tuple[np.ndarray, bool] | None:
        return None

    def optimum_work(self, lengths: np.ndarray) -> float:
        return 4 * (1 + self.observation_size / 100) * float(lengths.sum())

    def configurations(self, state: Any) -> np.ndarray:
        return super().configurations(state.paging)

    def exposed(self, state: Any) -> np.ndarray:
        return super().exposed(state.paging)

    def outlook(self, state: Any) -> np.ndarray:
        return super().outlook(state.paging)

    def normalise(self, state: Any) -> None:
        super().normalise(state.paging)

    def rename(self, state: Any, names: np.ndarray) -> None:
        super().rename(state.paging, names)

    def sort_slots(self, state: Any) -> np.ndarray:
        return super().sort_slots(state.paging)
