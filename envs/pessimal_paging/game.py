"""Pessimal paging: paging played for the most misses."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..core.costs import Exact
from ..core.task_system import Configuration
from ..paging.variant import PagingVariant
from .rules import RULES, State


class PessimalPaging(PagingVariant):
    """Paging to get as many misses as possible, evicting only on a miss.

    Action, observation and ending are as in paging. The cache starts warm.
    """

    name = "pessimal-paging"
    maximise = True
    rules = RULES

    def __init__(
        self,
        k: int = 4,
        pages: int | None = None,
        length: int = 100,
        warm: bool = True,
        opt_k: int | None = None,
        requests: Any = "zipf",
        observation: str = "default",
        candidates: int | None = None,
    ) -> None:
        super().__init__(k, pages, length, warm, opt_k, requests, observation, candidates)

    def new_state(self, rows: int, capacity: int) -> Any:
        optimal = self.constants.optimal
        return State(
            paging=super().new_state(rows, capacity),
            now=np.zeros(rows, np.int32),
            room=np.zeros(rows, np.int32),
            since=np.zeros((rows, self.pages if optimal else 0), np.int32),
            open_from=np.zeros((rows, capacity + 2 if optimal else 0), np.int32),
        )

    @classmethod
    def read(
        cls, paths: Sequence[Path], column: Any, format: str | None, given: dict[str, Any]
    ) -> tuple[dict[str, Any], list[str]]:
        return super().read(paths, column, format, {"warm": True, **given})

    def offline_distance(self, at: Configuration, to: Configuration) -> Exact | None:
        return None
