"""Whose turn it is: the policy's or the fallback's. Every amount is in the game's unit of cost."""

import math
from typing import NamedTuple

from ..compiler import inlined
from ..envs.core.task_system import PlayedSystem
from ..policies.guaranteed import Fallback

CAP, REFILL = 4, 1  # The most credit, and the credit after a fallback's turn, in reaches.
GAIN_STEPS = 4  # The gain is rounded down to quarters, so that the credit has few, exact values.


class Terms(NamedTuple):
    gain: float  # The credit for each unit that OPT rises.
    cap: float  # The most credit, and that at the start.
    refill: float  # The credit with which the policy returns.
    turn: float  # How far OPT must rise before it does. Infinite for never.


@inlined
def next_credit(terms: Terms, credit: float, cost: float, rise: float) -> float:
    """The credit after a request that cost the policy `cost`, and raised OPT by `rise`.

    A negative credit means that the fallback serves the next request. It then counts how far OPT
    has yet to rise.
    """
    if credit < 0:
        return credit + rise if credit + rise < 0 else terms.refill
    credit = min(terms.cap, credit + terms.gain * rise - cost)
    return credit if credit >= 0 else -terms.turn


def terms_for(guarantee: float, fallback: Fallback, system: PlayedSystem) -> Terms:
    refill, rejoining, overdraft = REFILL * system.reach, system.reach, system.dearest
    price = fallback.surcharge + rejoining + refill + overdraft
    margin = guarantee - fallback.ratio
    return Terms(
        gain=math.floor(GAIN_STEPS * guarantee) / GAIN_STEPS,
        cap=float(CAP * system.reach),
        refill=float(refill),
        turn=float(math.ceil(price / margin)) if margin > 0 else math.inf,
    )


def additive_constant(terms: Terms, fallback: Fallback, dearest: float) -> float:
    """The first credit, its overdraft, and an unfinished turn of the fallback's."""
    return terms.cap + dearest + fallback.surcharge
