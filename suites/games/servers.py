"""k-server on requests from a Markov chain, with observations that name the points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...compiler import inlined
from ...envs.core.generators import RequestGenerator
from ...envs.core.request_chain import ChainSource, RequestChain, Step
from ...envs.core.requests import RequestBatch
from ...envs.core.rules import Rules
from ...envs.core.streams import Streams
from ...envs.kserver.game import KServer
from ...envs.kserver.generators import GENERATORS
from ...envs.kserver.rules import TableState, serve_by_table, show_by_table, start_by_table
from ...envs.kserver.table import Multisets

FORECAST = "forecast"
OBSERVATIONS = ("points", FORECAST)
SHARED_BEFORE_POINTS = 2

Weights = Sequence[Sequence[int]]


@dataclass(frozen=True)
class _Markov:
    """The state is the number of a row of `weights`. The first request is drawn from row 0."""

    weights: Weights
    length: int

    def _row_after(self, row: Any, request: Any) -> Any:
        return (row * len(self.weights[0]) + request) % len(self.weights)

    def __call__(self, streams: Streams) -> RequestBatch:
        cumulative = np.cumsum(self.weights, axis=1, dtype=float)
        rows, requests = np.zeros((len(streams), 1), np.int32), []
        for _ in range(self.length):
            requests.append(streams.choice_by_row(cumulative, rows))
            rows = self._row_after(rows, requests[-1])
        return RequestBatch.full(np.hstack(requests))

    def steps(self, row: int) -> list[Step]:
        weights = enumerate(self.weights[row])
        return [Step(weight, point, self._row_after(row, point)) for point, weight in weights]


def markov(weights: Weights = (), *, length: int) -> RequestGenerator:
    """With n points and n^m rows, the last m requests are the digits of the next one's row."""
    source = _Markov(weights, length)
    return ChainSource(source, RequestChain(source.steps, 0))


def echo(lag: int = 1, weight: int = 0, *, alphabet: int, length: int) -> RequestGenerator:
    """Every point has the weight 1, and the one requested `lag` steps ago has `weight` more."""
    earlier = [row // alphabet ** (lag - 1) for row in range(alphabet**lag)]
    rows = [[1 + weight * (point == then) for point in range(alphabet)] for then in earlier]
    return markov(rows, length=length)


class Constants(NamedTuple):
    unit_distances: np.ndarray
    unit_diameter: float
    unit: float
    diameter: float
    start: np.ndarray
    rich: bool
    features: int
    sets: Multisets
    initial_values: np.ndarray
    observed: bool
    optimal: bool
    length: int
    chances: np.ndarray  # For a forecast, the chance of each point. Otherwise it is empty.


@inlined
def observe(params: Constants, state: TableState, row: int, out: np.ndarray) -> None:
    if not params.observed:
        return
    servers, request = state.at.servers[row], state.at.request[row]
    points, nearest = len(params.unit_distances), np.inf
    for server, point in enumerate(servers):
        features, way = out[server * params.features :], params.unit_distances[request, point]
        nearest = min(nearest, way)
        features[0] = way / params.unit_diameter
        features[1 + point] = 1
        if len(params.chances):
            features[1 + points] = params.chances[point]
    shared = out[len(servers) * params.features :]
    shared[0] = nearest > 0
    shared[1] = 1 / max(1, params.length - state.at.clock[row])
    shared[SHARED_BEFORE_POINTS + request] = 1
    for point, chance in enumerate(params.chances):
        shared[SHARED_BEFORE_POINTS + points + point] = chance


@inlined
def serve(params: Constants, state: TableState, row: int, server: int, totals: np.ndarray) -> bool:
    state.at.clock[row] += 1
    return serve_by_table(params, state, row, server, totals)  # pyright: ignore[reportArgumentType]


RULES = Rules(start_by_table, show_by_table, observe, serve, compile=True)


class MarkovServers(KServer):
    """k-server with the source "markov" and the observations that docs/suites.md describes."""

    sources: ClassVar = {**GENERATORS, "markov": markov, "echo": echo}

    def __init__(
        self,
        k: int = 2,
        metric: Any = "line",
        points: int | None = None,
        length: int = 100,
        requests: Any = "uniform",
        observation: str = "default",
    ) -> None:
        is_own = observation in OBSERVATIONS
        shown = "default" if is_own else observation
        super().__init__(k, metric, points, length=length, requests=requests, observation=shown)
        if not is_own:
            return
        weights = np.array(requests["weights"][0] if observation == FORECAST else [], float)
        features = 1 + self.alphabet + (observation == FORECAST)
        self.rules, self.finite = RULES, False
        self.constants = Constants(
            **self.constants._replace(features=features)._asdict(),
            length=length,
            chances=weights / (weights.sum() or 1),
        )
        self.action_features = (k, features)
        self.observation_size = k * features + SHARED_BEFORE_POINTS + self.alphabet + len(weights)
