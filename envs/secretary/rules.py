"""Hire at most one candidate. The optimum always hires the best, so it is 1."""

from typing import NamedTuple

import numpy as np

from ...compiler import inlined
from ..core.rules import ALG, FREE, OPT, Rules
from ..core.stopping import STOP

DEFAULT, SIZE = range(2)
# In the order of the numbers above.
OBSERVATIONS = {
    "default": ("position", "record"),
    "size": ("position", "record", "inverse_position", "inverse_size"),
}


class Constants(NamedTuple):
    n: int
    detail: int


class State(NamedTuple):
    passed: np.ndarray
    best: np.ndarray  # The highest value shown so far.
    record: np.ndarray  # Whether the present candidate has it.
    hired: np.ndarray


@inlined
def start(params: Constants, state: State, row: int) -> None:
    state.passed[row], state.best[row], state.record[row], state.hired[row] = (
        0,
        -np.inf,
        False,
        False,
    )


@inlined
def show(params: Constants, state: State, row: int, value: float) -> int:
    state.record[row] = value >= state.best[row]
    state.best[row] = max(state.best[row], value)
    return FREE


@inlined
def observe(params: Constants, state: State, row: int, out: np.ndarray) -> None:
    position = state.passed[row] + 1
    out[0] = position / params.n
    out[1] = state.record[row]
    if params.detail == SIZE:
        out[2] = 1 / position
        out[3] = 1 / params.n


@inlined
def serve(params: Constants, state: State, row: int, action: int, totals: np.ndarray) -> bool:
    state.hired[row] = action == STOP
    if not state.hired[row]:
        state.passed[row] += 1
    totals[OPT] = 1
    return state.hired[row]


@inlined
def settle(
    params: Constants, state: State, row: int, values: np.ndarray, length: int, totals: np.ndarray
) -> None:
    won = state.hired[row] and state.record[row]
    later = state.passed[row] + 1
    while won and later < length:
        won = values[later] <= state.best[row]
        later += 1
    totals[ALG] = 1 if won else 0


RULES = Rules(start, show, observe, serve, settle, compile=True, interpret=True)
