"""Rent by the step or pay once. The optimum of a prefix is the cheaper of the two."""

import math
from typing import NamedTuple

import numpy as np

from ...compiler import inlined
from ..core.rules import ALG, FREE, OPT, Rules
from ..core.stopping import STOP

DEFAULT, PRICE, NO_CLOCK = range(3)
# In the order of the numbers above.
OBSERVATIONS = {
    "default": ("elapsed",),
    "price": ("elapsed", "inverse_price", "log_price"),
    "no-clock": ("skiing",),
}
FIELDS = OBSERVATIONS["default"]
FIELDS_WITH_PREDICTION = (*FIELDS, "prediction")
MAX_BREAK_EVEN = 10**6
LOG_SCALE = math.log(MAX_BREAK_EVEN)


class Constants(NamedTuple):
    buy: float
    rent: float
    ride: float  # Paid in place of the last step's rent by whoever never stops.
    patience: int  # The observation stops changing after this many steps.
    prediction: int = 0  # For requests that carry none, as an adversary's do. 0 is none.
    detail: int = DEFAULT


class State(NamedTuple):
    rented: np.ndarray
    bought: np.ndarray
    prediction: np.ndarray


@inlined
def cost_of_never_stopping(params: Constants, length: int) -> float:
    return (length - 1) * params.rent + params.ride


@inlined
def start(params: Constants, state: State, row: int) -> None:
    state.rented[row], state.bought[row], state.prediction[row] = 0, False, 0


@inlined
def show(params: Constants, state: State, row: int, request: int) -> int:
    state.prediction[row] = min(request if request > 0 else params.prediction, params.patience)
    return FREE


@inlined
def observe(params: Constants, state: State, row: int, out: np.ndarray) -> None:
    if params.detail == NO_CLOCK:
        out[0] = 1
        return
    out[0] = min(state.rented[row], params.patience) / params.patience
    if params.detail == PRICE:
        days = max(1.0, params.buy / params.rent)
        out[1] = 1 / days
        out[2] = min(1.0, math.log(days) / LOG_SCALE)
    elif len(out) > 1:
        out[1] = state.prediction[row] / params.patience


@inlined
def serve(params: Constants, state: State, row: int, action: int, totals: np.ndarray) -> bool:
    state.bought[row] = action == STOP
    if not state.bought[row]:
        state.rented[row] += 1
    rent_paid = state.rented[row] * params.rent
    totals[ALG] = rent_paid + params.buy if state.bought[row] else rent_paid
    totals[OPT] = min(rent_paid, params.buy)
    return state.bought[row]


@inlined
def settle(
    params: Constants, state: State, row: int, requests: np.ndarray, length: int, totals: np.ndarray
) -> None:
    renting_throughout = cost_of_never_stopping(params, length)
    totals[OPT] = min(renting_throughout, params.buy)
    if not state.bought[row]:
        totals[ALG] = renting_throughout


RULES = Rules(start, show, observe, serve, settle, compile=True, interpret=True)
