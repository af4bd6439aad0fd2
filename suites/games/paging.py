"""Paging in the LRU stack model, where a page is known only by how recently it was requested.

A page's *depth* is the number of other pages that have been requested since its last request. The
source draws a depth, and requests the page that has it. All the pages that have not been requested
yet share the next depth after the others'. No page differs from another at the start, so a page's
id says nothing. The source's state is the pages' order, and the last request's depth.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...compiler import inlined
from ...envs.core.generators import RequestGenerator
from ...envs.core.request_chain import ChainSource, RequestChain, Step
from ...envs.core.requests import RequestBatch
from ...envs.core.rules import Rules
from ...envs.core.streams import Streams
from ...envs.paging.game import Paging
from ...envs.paging.generators import GENERATORS
from ...envs.paging.rules import EMPTY, State, request_number, serve, show, start

DEPTHS, FORECAST, LATEST = range(3)
OBSERVATIONS = ("depths", "forecast", "latest")  # In the order of the numbers above.
SHARED_BEFORE_DEPTHS = 3

Weights = Sequence[Sequence[int]]


class Stack(NamedTuple):
    """The source's state."""

    order: tuple[int, ...]  # The pages that have been requested, the latest first.
    row: int  # The row of the weights from which the next depth is drawn.


@dataclass(frozen=True)
class _Depths:
    weights: Weights
    pages: int
    length: int

    def __call__(self, streams: Streams) -> RequestBatch:
        count, places = len(streams), np.arange(self.pages)
        cumulative = np.cumsum(self.weights, axis=1, dtype=float)
        order = streams.uniform(self.pages).argsort(axis=1)  # The unrequested pages stay last.
        seen, rows = np.zeros((count, 1), int), np.zeros((count, 1), int)
        requests = np.zeros((count, self.length), np.int32)
        for time in range(self.length):
            depths = np.minimum(streams.choice_by_row(cumulative, rows), seen)
            moved_from = np.where(places == 0, depths, places - (places <= depths))
            order = np.take_along_axis(order, moved_from, axis=1)
            requests[:, time] = order[:, 0]
            seen, rows = seen + (depths == seen), depths % len(cumulative)
        return RequestBatch.full(requests)

    def steps(self, at: Stack) -> list[Step]:
        weights, seen = self.weights[at.row], len(at.order)

        def step(weight: int | Fraction, page: int, depth: int) -> Step:
            order = (page, *(other for other in at.order if other != page))
            return Step(weight, page, Stack(order, depth % len(self.weights)))

        new = [page for page in range(self.pages) if page not in at.order]
        return [
            *(step(weights[depth], page, depth) for depth, page in enumerate(at.order)),
            *(step(Fraction(sum(weights[seen:]), len(new)), page, seen) for page in new),
        ]


def depths(weights: Weights = (), *, pages: int, length: int) -> RequestGenerator:
    """Each depth is drawn from the row of `weights` for the last depth, or from the only row."""
    source = _Depths(weights, pages, length)
    return ChainSource(source, RequestChain(source.steps, Stack((), 0)))


class Constants(NamedTuple):
    warm: bool
    detail: int
    features: int
    observed: bool
    optimal: bool
    shown: int  # DEPTHS, FORECAST or LATEST.
    length: int
    chances: np.ndarray  # For a forecast, the chance of each depth.


@inlined
def _requested_since(stamps: np.ndarray, stamp: int) -> int:
    count = 0
    for other in stamps:
        count += other > stamp
    return count


@inlined
def observe(params: Constants, state: State, row: int, out: np.ndarray) -> None:
    if not params.observed:
        return
    stamps, cache, request = state.layers.stamp[row], state.cache[row], state.request[row]
    pages, requested = len(stamps), _requested_since(stamps, stamps[request])
    for slot, page in enumerate(cache):
        if page == EMPTY:
            continue
        features, depth = out[slot * params.features :], _requested_since(stamps, stamps[page])
        features[0] = page == request
        if params.shown == LATEST:
            features[1] = depth == 0
        else:
            features[1 + depth] = 1
        if params.shown == FORECAST:
            features[1 + pages] = params.chances[
                0 if page == request else depth + (depth < requested)
            ]
    shared = out[len(cache) * params.features :]
    shared[0] = not state.hit[row]
    shared[1] = 1 / (params.length + 1 - min(params.length, request_number(state, row)))
    shared[2] = _requested_since(stamps, 0) / pages
    shared[SHARED_BEFORE_DEPTHS + requested] = 1
    for depth, chance in enumerate(params.chances):
        shared[SHARED_BEFORE_DEPTHS + pages + depth] = chance


RULES = Rules(start, show, observe, serve, compile=True)


class DepthPaging(Paging):
    """Paging with the source "depths" and the observations that docs/suites.md describes."""

    sources: ClassVar = {**GENERATORS, "depths": depths}

    def __init__(
        self,
        k: int = 4,
        pages: int | None = None,
        length: int = 100,
        requests: Any = "uniform",
        observation: str = "default",
        candidates: int | None = None,
        predictions: Any = None,
        mask: str | None = None,
    ) -> None:
        is_own = observation in OBSERVATIONS
        super().__init__(
            k,
            pages,
            length,
            requests=requests,
            observation="compact" if is_own else observation,
            candidates=candidates,
            predictions=predictions,
            mask=mask,
        )
        if not is_own:
            return
        shown = OBSERVATIONS.index(observation)
        weights = np.array(requests["weights"][0] if shown == FORECAST else [], float)
        features = 2 if shown == LATEST else 1 + self.pages + (shown == FORECAST)
        self.rules, self.finite = RULES, False
        self.constants = Constants(
            **self.constants._replace(features=features)._asdict(),
            shown=shown,
            length=length,
            chances=weights / (weights.sum() or 1),
        )
        self.action_features = (k, features)
        self.observation_size = k * features + SHARED_BEFORE_DEPTHS + self.pages + len(weights)
